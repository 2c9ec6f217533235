import numpy as np
import pytest

from calibration.errors import MienError
from studio.store.records import DamagedRecordError, is_intact, read_record, write_record

ARRAYS = {"vertices": np.arange(12, dtype=np.float32).reshape(4, 3).T, "lost": True, "name": "é"}


def same(record):
    return record.keys() == ARRAYS.keys() and all(
        np.array_equal(record[name], ARRAYS[name]) for name in ARRAYS
    )


def test_a_record_comes_back_as_written_and_plain_numpy_reads_it(tmp_path):
    write_record(tmp_path / "a.npz", ARRAYS)
    record = read_record(tmp_path / "a.npz")
    assert same(record)
    assert record["vertices"].dtype == np.float32
    assert record["vertices"].flags.writeable
    with np.load(tmp_path / "a.npz") as plain:
        assert same(dict(plain))


@pytest.mark.parametrize("bits", [0x01, 0x80, 0xFF])
def test_no_changed_byte_gives_wrong_numbers(tmp_path, bits):
    path = tmp_path / "a.npz"
    write_record(path, ARRAYS)
    sound = path.read_bytes()
    for at in range(len(sound)):
        path.write_bytes(sound[:at] + bytes([sound[at] ^ bits]) + sound[at + 1 :])
        assert not is_intact(path) or same(read_record(path)), at


@pytest.mark.parametrize("kept", [0, 100, -1])
def test_a_record_cut_short_is_refused(tmp_path, kept):
    path = tmp_path / "a.npz"
    write_record(path, ARRAYS)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(DamagedRecordError, match="again to recompute"):
        read_record(path)


def test_python_objects_are_never_stored(tmp_path):
    with pytest.raises(ValueError, match="pickle"):
        write_record(tmp_path / "a.npz", {"thing": np.array([{}], object)})
    assert not list(tmp_path.iterdir())


def test_a_full_disk_keeps_the_old_record_and_says_how_to_go_on(tmp_path, monkeypatch):
    def fill(path, _data):
        path.touch()
        raise OSError(28, "No space left on device")

    path = tmp_path / "a.npz"
    write_record(path, ARRAYS)
    monkeypatch.setattr(type(path), "write_bytes", fill)
    with pytest.raises(MienError, match=r"No space left.*resume"):
        write_record(path, {"other": 1})
    assert same(read_record(path))
    assert list(tmp_path.iterdir()) == [path]

import pytest

from tests.studio.pipeline.toy import Toy


@pytest.fixture
def toy(tmp_path, monkeypatch):
    return Toy.install(tmp_path, monkeypatch, textured=True)

"""A stand-in for sounddevice, with a speaker and a microphone that work in real time."""

import sys
import threading
import time
from types import SimpleNamespace

import numpy as np

RATE = 44100


class Audio:
    """`played` holds what each output stream was given; the microphone hears a steady 0.25."""

    class PortAudioError(Exception):
        pass

    def __init__(self, monkeypatch, present=True):
        self.played, self.streams = [], []
        names = ["Speakers", "USB Boom"] * present
        self.devices = [
            {
                "name": name,
                "default_samplerate": float(RATE),
                "max_input_channels": 4 * place,
                "max_output_channels": 2 - 2 * place,
            }
            for place, name in enumerate(names)
        ]
        monkeypatch.setitem(sys.modules, "sounddevice", self)

    def query_devices(self, device=None, kind=None):
        if kind and not self.devices:
            raise self.PortAudioError("Error querying device -1")
        return self.devices[device or kind == "input"] if kind else self.devices

    def OutputStream(self, rate, channels, dtype, latency):  # noqa: N802
        self.played.append([])
        self.streams.append(_Output(self.played[-1], latency))
        return self.streams[-1]

    def InputStream(self, rate, block, device, channels, dtype, latency, callback):  # noqa: N802
        self.streams.append(_Input(np.full((block, channels), 0.25, dtype), callback))
        return self.streams[-1]


class _Stream:
    active, latency = False, 0.03

    def start(self):
        self.active, self.began = True, time.monotonic()

    def close(self):
        self.active = False


class _Output(_Stream):
    def __init__(self, played, latency):
        self._played, self.latency = played, latency

    def write(self, block):
        assert block.dtype == np.float32
        assert block.flags.c_contiguous
        self._played.append(block)
        due = self.began + sum(map(len, self._played)) / RATE - self.latency
        time.sleep(max(due - time.monotonic(), 0))


class _Input(_Stream):
    def __init__(self, block, callback):
        self._block, self._callback = block, callback

    def start(self):
        super().start()
        threading.Thread(target=self._run, daemon=True).start()

    def _run(self):
        heard, count = self.began, len(self._block)
        while self.active:
            time.sleep(max(heard + count / RATE - time.monotonic(), 0))
            clock = SimpleNamespace(currentTime=time.monotonic() + 7, inputBufferAdcTime=heard + 7)
            self._callback(self._block, count, clock, SimpleNamespace(input_overflow=False))
            heard += count / RATE

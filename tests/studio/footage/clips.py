"""Tiny footage in which every picture shows its own number."""

from fractions import Fraction

import av
import cv2
import numpy as np
from scipy.signal import find_peaks

from studio.footage import open_footage

SIZE = (64, 48)
SOUND_RATE = 48000
_BITS = 8


def picture(number, size=SIZE):
    """Black and white bars that spell a number below 256, and survive any codec."""
    bars = np.unpackbits(np.uint8([number]))[None] * np.uint8(255)
    return cv2.resize(bars, size, interpolation=cv2.INTER_NEAREST)


def number_of(image):
    """The number that a grey picture spells, or None at a gap."""
    if image is None:
        return None
    bars = cv2.resize(image, (_BITS, 1), interpolation=cv2.INTER_AREA)
    return int(np.packbits(bars > 127)[0])


def numbers_in(footage):
    """For each camera, the number that it shows in every frame."""
    frames = list(footage.frames())
    return {
        name: [number_of(frame.images[camera]) for frame in frames]
        for camera, name in enumerate(footage.names)
    }


def read(take, **choices):
    """`numbers_in` a take, and its notes as one text."""
    with open_footage(take, **choices) as footage:
        return numbers_in(footage), "\n".join(footage.notes)


def first_image(take, colour=False):
    with open_footage(take) as footage:
        image = footage.frame(0, colour=colour).images[0]
        assert footage.sizes[0] == image.shape[1::-1]
    return image


def write_image(path, image):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(cv2.imencode(path.suffix, image)[1])
    return path


def write_images(folder, numbers, name="img_{}.png"):
    for number in numbers:
        write_image(folder / name.format(number), picture(number))


def write_video(path, numbers, *, rate=30, times=None, image=None, turn=None, codec="libx264"):
    """Picture n is shown at n / rate seconds, unless `times` says when.

    `image` takes the place of every picture. `turn` is degrees anticlockwise, and a mirroring.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    tick = 1 / Fraction(rate) if times is None else Fraction(1, 3000)
    stamps = numbers if times is None else [round(time / tick) for time in times]
    index_first = {"movflags": "faststart"} if path.suffix == ".mp4" else {}
    with av.open(path, "w", options=index_first) as container:
        stream = container.add_stream(codec, rate)
        stream.width, stream.height = SIZE if image is None else image.shape[1::-1]
        stream.pix_fmt = "yuvj420p" if codec == "mjpeg" else "yuv420p"
        stream.codec_context.time_base = tick
        if codec == "libx264":
            stream.options = {"crf": "10", "x264-params": "keyint=10:scenecut=0:b-adapt=0"}
        if codec == "mpeg4":
            stream.options = {"bf": "2", "g": "10"}
        if turn:
            stream.set_display_rotation(*turn)
        for number, stamp in zip(numbers, stamps, strict=True):
            shown = picture(number) if image is None else image
            frame = av.VideoFrame.from_ndarray(shown, "gray" if shown.ndim == 2 else "rgb24")
            frame = frame.reformat(
                format=stream.pix_fmt, dst_color_range="JPEG" if codec == "mjpeg" else "MPEG"
            )
            frame.pts, frame.time_base = stamp, tick
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


def film(path, rate=25, seconds=1, *, timecode=None, times=None, sound=None, codec=None, late=0):
    """Numbered pictures from `late` seconds on, or at `times`, with sound and timecode.

    `sound` is a list of (n,) or (n, 2) runs of samples at 48 kHz, each after its time in seconds.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    usual = {".mxf": "mpeg2video", ".mpg": "mpeg2video", ".webm": "libvpx", ".avi": "mjpeg"}
    tick = 1 / Fraction(rate) if times is None and not late else Fraction(1, 3000)
    times = late + np.arange(round(seconds * rate)) / float(rate) if times is None else times
    with av.open(path, "w") as container:
        container.metadata.update({"timecode": timecode} if timecode else {})
        video = container.add_stream(usual.get(path.suffix, "libx264"), rate)
        video.width, video.height = SIZE
        video.pix_fmt = "yuvj420p" if path.suffix == ".avi" else "yuv420p"
        video.codec_context.time_base, packets = tick, []
        if sound:
            layout = "mono" if sound[0][1].ndim == 1 else "stereo"
            audio = container.add_stream(codec or "aac", SOUND_RATE, layout=layout)
            for begin, samples in sound:
                for at in range(0, len(samples), 1024):
                    block = samples[at : at + 1024].astype("f4").reshape(1, -1)
                    frame = av.AudioFrame.from_ndarray(block, "flt", layout)
                    frame.rate, frame.time_base = SOUND_RATE, Fraction(1, SOUND_RATE)
                    frame.pts = round(begin * SOUND_RATE) + at
                    packets += audio.encode(frame)
            packets += audio.encode()
        for number, time in enumerate(times):
            frame = av.VideoFrame.from_ndarray(picture(number % 256), "gray")
            frame.pts, frame.time_base = round(time / tick), tick
            packets += video.encode(frame)
        container.mux(sorted([*packets, *video.encode()], key=lambda p: p.dts * p.time_base))
    return path


def clicks(times, seconds):
    """(n,) samples at 48 kHz with a short, symmetric pulse at each of some times."""
    apart = (np.arange(round(seconds * SOUND_RATE))[:, None] / SOUND_RATE - times) / 2e-4
    return 0.7 * np.exp(-(apart**2)).sum(1)


def clicks_in(samples, rate=SOUND_RATE):
    """The times of those in (n, c) samples."""
    return find_peaks(samples.mean(1), 0.25, distance=rate // 100)[0] / rate

"""The audio library, which a computer need not have."""

from types import ModuleType

from calibration.errors import MienError


def portaudio() -> ModuleType:
    """The sounddevice module, or a `MienError` that says how to get it."""
    try:
        import sounddevice
    except ImportError as error:
        raise MienError("Sound needs sounddevice. Run: pip install sounddevice") from error
    except Exception as error:  # its own kind of error cannot be imported if this fails
        raise MienError(
            f"The audio library does not start ({error}). On Linux, install libportaudio2."
        ) from error
    return sounddevice

"""Errors that reach the user as one line, without a traceback."""

from collections.abc import Iterable

NO_OPENCV = (
    "OpenCV does not load. Install libgl1 and libglib2.0-0, "
    "or replace opencv-python with opencv-python-headless."
)


class InputError(ValueError):
    """Something the user gave cannot be used."""

    exit_status = 2


class NotYet(InputError):
    """It may be a mistake, or something that has yet to start. With --wait it is not taken for bad input."""


class RunError(RuntimeError):
    """A failure with a known cause outside the program."""

    exit_status = 1


def unknown(kind: str, name: object, valid: Iterable[str]) -> InputError:
    return InputError(f"Unknown {kind} {str(name)[:60]!r}. Choose from: {', '.join(valid)}.")

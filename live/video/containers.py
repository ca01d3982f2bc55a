"""Opens files and addresses with FFmpeg, the same way on every version of PyAV."""

from typing import Any

import av
from av.container import InputContainer

# Titles are not always UTF-8. PyAV 18 must be told to let them pass, and 19 cannot be.
_ANY_METADATA: dict[str, Any] = {"metadata_errors": "replace"} if av.__version__.startswith("18.") else {}


def open_container(
    name: str, options: dict[str, str] | None = None, timeout: tuple[float, float] | None = None
) -> InputContainer:
    """`timeout` is in seconds: to open, and then for each packet."""
    return av.open(name, "r", options=options, timeout=timeout, **_ANY_METADATA)

"""The state folder: all that livetrack remembers between runs."""

import os
from pathlib import Path

import platformdirs

from live.errors import InputError

_PRIVATE = 0o700


class StateFolder:
    """Nothing is touched until it is needed, so a run that keeps nothing leaves no trace."""

    def __init__(self, path: Path | str | None = None) -> None:
        if path == "":
            raise InputError("The path of --state is empty.")
        self.path = Path(path or platformdirs.user_state_path("livetrack")).expanduser().absolute()

    def folder(self, name: str) -> Path:
        """One of its folders, which is made if it is missing, for its owner alone."""
        try:
            self.path.mkdir(_PRIVATE, parents=True, exist_ok=True)
            if self.path.stat().st_uid != os.geteuid():  # its owner could put in a token or a certificate
                raise InputError(f"The state folder {self.path} is another user's. Choose one with --state.")
            if not any(self.path.iterdir()):  # one that holds other things is not ours to close
                self.path.chmod(_PRIVATE)
            (self.path / name).mkdir(_PRIVATE, exist_ok=True)
            if not os.access(self.path / name, os.W_OK):
                raise PermissionError(0, "it cannot be written")
        except OSError as error:
            raise InputError(
                f"Cannot use the state folder {self.path}: {error.strerror}. Choose one with --state."
            ) from None
        return self.path / name

    @property
    def certificates(self) -> Path:
        return self.folder("certificates")

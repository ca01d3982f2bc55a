"""The state folder: all that livetrack remembers between runs."""

import fcntl
import os
import secrets
from pathlib import Path

import platformdirs

from live.errors import InputError, NotYet
from live.files.saving import opened_folder, save_whole
from live.files.text import read_text

_PRIVATE = 0o700


class StateFolder:
    """Nothing is touched until it is needed, so a run that keeps nothing leaves no trace."""

    def __init__(self, path: Path | str | None = None) -> None:
        if path == "":
            raise InputError("The path of --state is empty.")
        self.path = Path(path or platformdirs.user_state_path("livetrack")).expanduser().absolute()

    def folder(self, *names: str) -> Path:
        """One of its folders, which is made if it is missing, for its owner alone."""
        try:
            self.path.mkdir(_PRIVATE, parents=True, exist_ok=True)
            if self.path.stat().st_uid != os.geteuid():  # its owner could put in a token or a certificate
                raise InputError(f"The state folder {self.path} is another user's. Choose one with --state.")
            if not any(self.path.iterdir()):  # one that holds other things is not ours to close
                self.path.chmod(_PRIVATE)
            folder = self.path
            for name in names:
                (folder := folder / name).mkdir(_PRIVATE, exist_ok=True)
            if not os.access(folder, os.W_OK):
                raise PermissionError(0, "it cannot be written")
        except OSError as error:
            raise NotYet(
                f"Cannot use the state folder {self.path}: {error.strerror}. Choose one with --state."
            ) from None
        return folder

    def token(self) -> str:
        """The page's, which is made at its first use."""
        file = self.folder() / "token"
        with opened_folder(self.path) as handle:
            fcntl.flock(handle, fcntl.LOCK_EX)  # two runs may start at once
            if not (token := read_text(file).strip() if file.exists() else ""):
                save_whole(file, f"{(token := new_token())}\n".encode(), private=True)
        return token


def new_token() -> str:
    return secrets.token_urlsafe(18)

"""A small file system of its own, which can be filled or made read-only."""

import contextlib
import os
import shutil
import subprocess
from pathlib import Path

from tests.support.running import require


class SmallDisk:
    def __init__(self, folder, megabytes, image=None):
        """It is ext4 in the file `image`, or else in memory."""
        require(os.geteuid() == 0, "The right to mount, which root has,")
        self.folder, self._filler = Path(folder), Path(folder, "filler")
        self.folder.mkdir(exist_ok=True)
        source = ["-t", "tmpfs", "-o", f"size={megabytes}m", "none"]
        if image:
            subprocess.run(["mkfs.ext4", "-q", "-m", "0", image, f"{megabytes}M"], check=True)
            source = ["-o", "loop", image]
        subprocess.run(["mount", *source, folder], check=True)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        subprocess.run(["umount", "--lazy", self.folder], check=True)

    @property
    def free(self):
        return shutil.disk_usage(self.folder).free

    def fill(self, leave=0):
        with self._filler.open("ab", 0) as file, contextlib.suppress(OSError):
            while (room := self.free - leave) > 0:
                file.write(bytes(min(room, 2**20)))

    def empty(self):
        self._filler.unlink()

    def remount(self, mode):
        subprocess.run(["mount", "-o", f"remount,{mode}", self.folder], check=True)

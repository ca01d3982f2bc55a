"""Runs the systemd units as systemd would: as an unprivileged user, with their folders and their environment.

A mount namespace gives them their own /opt, /etc/livetrack, /var/lib, /var/cache and /tmp.
"""

import os
import shutil
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import platformdirs

from tests.support.running import Group, require

UNITS = Path(__file__).parents[2] / "launch/systemd"
NOBODY = 65534


def read_unit(name):
    found = defaultdict(list)
    for line in (UNITS / name).read_text().splitlines():
        if "=" in line and not line.startswith("#"):
            key, _, value = line.partition("=")
            found[key] += value.split()
    return found


class Machine:
    def __init__(self, root):
        require(not os.geteuid() and shutil.which("setpriv"), "The right to mount and to change user")
        self.root, self.settings = root, root / "etc/livetrack"
        for folder in ("opt", "etc/livetrack", "var/lib", "var/cache", "tmp"):
            (root / folder).mkdir(parents=True)
        (root / "tmp").chmod(0o1777)
        (root / "opt/livetrack").symlink_to(sys.prefix)
        kernels = platformdirs.user_cache_path("livetrack")
        if kernels.exists():
            shutil.copytree(kernels, root / "var/cache/livetrack")

    def within(self, command):
        mounts = [
            f"mount --bind {self.root / folder} /{folder}" for folder in ("opt", "var/lib", "var/cache")
        ]
        mounts.append(f"mount -t overlay -o lowerdir={self.root}/etc:/etc none /etc")
        if not Path(sys.prefix).is_relative_to("/tmp"):
            mounts.append(f"mount --bind {self.root}/tmp /tmp")
        return ["unshare", "-m", "sh", "-ec", "; ".join([*mounts, 'exec "$@"']), "sh", *command]

    def start(self, name):
        unit = read_unit(name)
        assert unit["User"] == ["livetrack"]
        for parent, key in (("var/lib", "StateDirectory"), ("var/cache", "CacheDirectory")):
            for folder in (self.root / parent / one for one in unit[key]):
                folder.mkdir(exist_ok=True)
                subprocess.run(["chown", "-R", f"{NOBODY}:{NOBODY}", folder], check=True)
        environment = {"PATH": "/usr/sbin:/usr/bin:/sbin:/bin", "HOME": "/var/lib/livetrack"}
        environment |= dict(one.split("=", 1) for one in unit["Environment"])
        for file in (self.root / one.lstrip("-/") for one in unit["EnvironmentFile"]):
            lines = file.read_text().splitlines() if file.exists() else []
            environment |= dict(line.split("=", 1) for line in lines)
        words = [environment[word[1:]].split() if word[0] == "$" else [word] for word in unit["ExecStart"]]
        # The capability lets it read a Python that is installed in root's home, and write nothing more.
        user = f"setpriv --reuid {NOBODY} --regid {NOBODY} --clear-groups --inh-caps +dac_read_search"
        command = [*user.split(), "--ambient-caps=+dac_read_search", "env", "-C", *unit["WorkingDirectory"]]
        return Service(
            self.within([*command, *(word for some in words for word in some)]), environment, self.root / name
        )


class Service(Group):
    def __init__(self, command, environment, journal):
        self.journal = journal
        with journal.open("w") as output:
            self.process = subprocess.Popen(
                command, env=environment, stdout=output, stderr=output, start_new_session=True
            )

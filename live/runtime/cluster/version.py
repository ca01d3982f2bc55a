"""Tells one livetrack from another. What crosses between machines may change with any commit."""

import hashlib
from importlib.metadata import version
from pathlib import Path


def exact_version() -> str:
    root, digest = Path(__file__).parents[3], hashlib.sha256()
    for path in sorted([*root.glob("live/**/*.py"), *root.glob("nodes/*.py")]):
        digest.update(path.read_bytes())
    return f"{version('livetrack')}+{digest.hexdigest()[:8]}"


if __name__ == "__main__":
    print(exact_version())

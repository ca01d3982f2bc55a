"""The actor that holds a camera's place on a machine.

Ray is sent this file's code, and it imports nothing of livetrack's. So it can report on a machine that has
another version, or none.
"""

import os
import subprocess
import sys
import tempfile
import threading

import ray


class CameraActor:
    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._starting = threading.Lock()

    def locate(self) -> tuple[str, str | None]:
        """Its node's id, and the livetrack that is installed there."""
        asked = subprocess.run(_command("version"), capture_output=True, text=True)
        return ray.get_runtime_context().get_node_id(), asked.stdout.strip() or None

    def run(self, invitation: bytes) -> str:
        """Gives the reason that the process ended for."""
        # Ray sets the first by the cpus reserved, and a node has one thread whatever they are.
        environment = os.environ | {"OMP_NUM_THREADS": "1", "PYTHONUNBUFFERED": "1"}
        with tempfile.TemporaryFile() as errors:
            with self._starting:
                if self._process and self._process.stdin:  # the driver lost touch, and is starting it again
                    self._process.stdin.close()
                    self._process.wait()
                # Ray kills this one's children and process group when it ends, which would leave recordings
                # unfinished. So the child is a shell, in a group of its own.
                self._process = process = subprocess.Popen(
                    ["/bin/sh", "-c", '"$@"; exit', "sh", *_command("worker.main")],
                    0,
                    stdin=subprocess.PIPE,
                    stderr=errors,
                    env=environment,
                    start_new_session=True,
                )
                assert process.stdin
                process.stdin.write(invitation + b"\n")
            status = process.wait()
            errors.seek(0)
            last = errors.read().decode(errors="replace").strip().rpartition("\n")[2]
        return f"it was killed by signal {status - 128}" if status > 128 else last[:300] or "it stopped"


def _command(module: str) -> list[str]:
    return [sys.executable, "-P", "-m", f"live.runtime.cluster.{module}"]

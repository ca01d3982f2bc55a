"""A first run's compiling, with an empty cache."""

import json
import os
import signal
import subprocess
import sys

from tests.support.running import Run, alive, until

PROGRAM = """
import json, os
import numpy as np
from live.imaging import pyramid
from live.imaging.picture import Picture
from live.runtime.node.compiling import warm_up_together

def shrink():
    Picture.from_bgr(np.zeros((64, 64), np.uint8))

def shrink_and_wait_for_the_other(mine, other):
    def warm_up():
        shrink()
        open(mine, "w").close()
        while len(os.sched_getaffinity(0)) > 1 and not os.path.exists(other):
            os.sched_yield()
    return warm_up

seen = []
warm_ups = [shrink_and_wait_for_the_other(*names) for names in ("ab", "ba")]
for _ in range(2):
    warm_up_together(warm_ups, lambda *parts: seen.append(parts))
print(json.dumps([seen, sum(pyramid._shrink.stats.cache_hits.values())]))
"""


def test_parts_are_compiled_side_by_side_and_only_once(tmp_path):
    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
    printed = subprocess.check_output(
        [sys.executable, "-c", PROGRAM], cwd=tmp_path, env=environment, timeout=120
    )
    progress, loaded_from_cache = json.loads(printed)
    assert progress == sorted(progress) and progress[0] == [0, 2] and progress.count([2, 2]) == 1
    assert loaded_from_cache == 1


def test_a_run_that_is_stopped_while_it_compiles_leaves_nothing(clip, tmp_path):
    with Run("run", clip, env=os.environ | {"XDG_CACHE_HOME": str(tmp_path)}) as run:
        family = until(lambda: "Compiling" in run.stderr and len(run.family) > 1 and run.family)
        assert run.stop(signal.SIGINT) == 0
        assert not alive(family) and "Traceback" not in run.stderr

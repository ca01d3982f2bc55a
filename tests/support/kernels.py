"""Fills the kernel cache. Otherwise each worker, and each pipeline that it starts, compiles the same ones.

With --main-job, only those that a run with no --method needs.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

from live.motion.warmup import warm_up_motion
from live.tracking.outlines.finding import warm_up_finding
from live.tracking.targets.methods import BOX_DEFAULT, CLASSES
from live.tracking.targets.warmup import warm_up, warm_up_automatic, warm_up_detected

if __name__ == "__main__":
    warm_up_motion()  # both of the others use its kernels
    with ProcessPoolExecutor(1) as other:
        automatic = other.submit(warm_up_automatic)
        if "--main-job" in sys.argv:
            warm_up(BOX_DEFAULT)
        else:
            automatic = other.submit(warm_up_detected)
            for method in CLASSES:
                warm_up(method)
            warm_up_finding()
        automatic.result()

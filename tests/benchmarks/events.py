"""What regions and events add to a pipeline's CPU: python -m tests.benchmarks.events [--video FILE --box BOX]

Two runs watch one RTSP camera at the same time, one of them with regions, so both meet the same machine.
Exits with status 1 past 10%.
"""

import sys
from concurrent.futures import ThreadPoolExecutor

from tests.benchmarks.rig import Rig

REGIONS = (
    "--zone=porch=0.5,0.3,0.9,0.3,0.9,0.7,0.5,0.7",
    "--zone=lawn=0,0.6,0.5,0.6,0.5,1,0,1",
    "--line=west=0.35,0,0.35,1",
    "--line=across=0,0.52,1,0.52",
)
MOST = 1.1


def ratio(rig, height, targets):
    with (
        rig.camera(height) as camera,
        rig.run(camera, targets) as plain,
        rig.run(camera, targets, *REGIONS) as counting,
    ):
        for run in (plain, counting):
            run.wait_for() if targets == "--auto" else rig.aim(run)
        without, with_regions = (
            sample.cores for sample in ThreadPoolExecutor().map(rig.sample, (plain, counting))
        )
    print(f"{height or 1080}p {targets}: {with_regions / without:.3f}, over {without:.2f} cores", flush=True)
    return with_regions / without


def main():
    with Rig(__doc__) as rig:
        ratios = [ratio(rig, *case) for case in ((None, "--no-auto"), (360, "--no-auto"), (360, "--auto"))]
    sys.exit(int(max(ratios) > MOST))


if __name__ == "__main__":
    main()

"""What regions and events add to a pipeline's CPU: python -m tests.benchmarks.events [--video FILE --box BOX]

Runs with and without them take turns on one RTSP camera, with automatic targets. The status is 1 past 10%.
"""

import sys

import numpy as np

from tests.benchmarks.rig import Rig

REGIONS = (
    "--zone=porch=0.5,0.3,0.9,0.3,0.9,0.7,0.5,0.7",
    "--zone=lawn=0,0.6,0.5,0.6,0.5,1,0,1",
    "--line=west=0.35,0,0.35,1",
    "--line=across=0,0.52,1,0.52",
)
ROUNDS, MOST = 4, 1.1


def main():
    ratios = []
    with Rig(__doc__) as rig:
        for height in (None, 360):
            cores = {(): [], REGIONS: []}
            with rig.camera(height) as camera:
                for flags in [(), REGIONS, REGIONS, ()] * (ROUNDS // 2):
                    with rig.run(camera, *flags) as run:
                        run.wait_for()
                        cores[flags].append(rig.sample(run).cores)
            ratios.append(np.sum(cores[REGIONS]) / np.sum(cores[()]))
            without, with_them = (np.round(values, 3) for values in cores.values())
            print(f"{height or 1080}p: {ratios[-1]:.3f}, from cores {with_them} over {without}", flush=True)
    sys.exit(int(max(ratios) > MOST))


if __name__ == "__main__":
    main()

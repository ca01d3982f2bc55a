"""What one open browser adds to the median track latency: python -m tests.benchmarks.viewer"""

import numpy as np

from tests.benchmarks.rig import Rig
from tests.support.browser import Browser, address_of


def main():
    with Rig(__doc__) as rig, rig.camera() as camera, rig.run(camera, "--no-auto", "--view", 0) as run:
        rig.aim(run)
        closed, opened = [], []
        with Browser() as browser:
            for _ in range(3):  # in turns, because the machine's speed drifts
                closed.extend(rig.sample(run).latencies)
                browser.open(address_of(run))
                opened.extend(rig.sample(run).latencies)
                shown = run.node("view")["fps"]
                browser.driver.get("about:blank")
    closed, opened = np.median(closed), np.median(opened)
    print(f"{closed:.1f} ms with no browser, {opened:.1f} ms with one: {opened / closed - 1:+.0%}")
    print(f"The browser ran on the same machine, and was shown {shown:.0f} frames a second.")


if __name__ == "__main__":
    main()

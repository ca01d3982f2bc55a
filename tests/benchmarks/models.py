"""What a model costs: python -m tests.benchmarks.models MASKS CLIP...

MASKS holds folders of masks. Each CLIP is a folder with video.mp4 and outline.json.
"""

import sys
import tempfile
import time
from pathlib import Path

import cv2
import numpy as np

import live
from live.learning.learn import learn
from live.learning.sequences import read_sequences, sequence_folders
from tests.benchmarks.outline_costs import cost


def learning(folders):
    started = time.process_time()
    model = learn([one for folder in folders for one in read_sequences(folder)[0]], 5)
    return time.process_time() - started, model


def main():
    cv2.setNumThreads(0)
    folders, clips = list(sequence_folders([Path(sys.argv[1])])), [Path(word) for word in sys.argv[2:]]
    learning(folders[:1])
    (once, model), (tenfold, _) = learning(folders), learning(10 * folders)
    print(f"learning {once:.1f} s, from ten times the data {tenfold:.1f} s: {tenfold / once:.1f}×")
    with tempfile.TemporaryDirectory() as folder:
        model.save(path := Path(folder, "model.npz"))
        ways = (lambda: live.Tracker(), lambda: live.Tracker(model=path))
        plain, modelled = np.min([[cost(way, np.array, clips) for way in ways] for _ in range(3)], axis=0)
    print(f"cascade {plain:.1f} ms, with the model {modelled:.1f} ms: {modelled / plain:.2f}×")


if __name__ == "__main__":
    main()

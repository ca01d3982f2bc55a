"""How learning grows with the data: python -m tests.benchmarks.models MASKS

MASKS holds folders of masks.
"""

import sys
import time
from pathlib import Path

from live.learning.learn import learn
from live.learning.sequences import read_sequences, sequence_folders


def learning(folders):
    started = time.process_time()
    learn([one for folder in folders for one in read_sequences(folder)[0]], 5)
    return time.process_time() - started


def main():
    folders = list(sequence_folders([Path(sys.argv[1])]))
    learning(folders[:1])
    once, tenfold = learning(folders), learning(10 * folders)
    print(f"learning {once:.1f} s, from ten times the data {tenfold:.1f} s: {tenfold / once:.1f}×")


if __name__ == "__main__":
    main()

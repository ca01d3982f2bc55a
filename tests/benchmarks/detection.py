"""Targets from a detector on labelled clips: python -m tests.benchmarks.detection CLIP... --detector FILE

A CLIP is as for `scenes`. Its truth.json may also have `unscored`, rows like those of `people`; and
`only_where_labelled`, if a box counts only where something is labelled at some time.
"""

import argparse
import json
import resource
import shlex
import subprocess
from pathlib import Path

import numpy as np

from live.imaging.geometry import overlap
from live.results.log import read_log
from live.scoring.mot import score_mot
from tests.benchmarks.scenes import COPIES, TO_MOT, altered_people, altered_video, tabulate
from tests.support.running import livetrack, logged

LATE_NODE = """
from nodes.detect import Detect

class Late(Detect):
    held, before = [], 0.0

    def step(self, frame, motion, tracks):
        self.held += filter(None, [self.detector.step(frame.picture, motion, tracks)])
        heard, self.before = 2 * frame.pts - self.before, frame.pts  # with the next frame
        if self.held and heard >= self.held[0].pts + {seconds}:
            return self.held.pop(0)
"""


def cpu_of(run):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    run()
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def drop_unscored(log, people, unscored, only_where_labelled):
    def meets(track, rows):
        return overlap(track.box, rows[:, 2:]).max(initial=0) >= 0.5

    for message in log:
        here, ignored = (rows[rows[:, 0] == message.frame] for rows in (people, unscored))
        message.tracks = [
            one
            for one in message.tracks
            if meets(one, here)
            or not (meets(one, ignored) or (only_where_labelled and not meets(one, people)))
        ]


def score(folder, copy, options, scratch):
    video, frames = altered_video(folder, copy, scratch)
    truth = json.loads((folder / "truth.json").read_text()) if (folder / "truth.json").exists() else {}
    people, unscored = (
        altered_people(np.reshape(truth.get(key, []), (-1, 6)), copy, len(frames), frames[0].shape[1])
        for key in ("people", "unscored")
    )
    keys = {"source": str(video), "log": "log", "seed": options.seed, "detect": options.detect}
    if options.detector:
        keys["detector"] = str(options.detector.absolute())
    else:
        np.savetxt(scratch / "det.txt", people[people[:, 0] % 5 == 0] + TO_MOT, "%g", ",")
        keys["detections"] = "det.txt"
    if options.late:
        (scratch / "late.py").write_text(LATE_NODE.format(seconds=options.late))
        keys["nodes"] = ["late.py:Late"]
    lines = ["[cameras.a]", *(f"{key} = {json.dumps(value)}" for key, value in keys.items())]
    (scratch / "run.toml").write_text("\n".join(lines))
    cpu, log = cpu_of(lambda: livetrack("launch", scratch / "run.toml")), read_log(scratch / "log")
    figures = {"ids": len({track.id for message in log for track in message.tracks})}
    figures["looks a second"] = len(logged(scratch / "log", "detections")) / log[-1].pts
    if len(people):
        drop_unscored(log, people, unscored, truth.get("only_where_labelled"))
        identities = score_mot(log, people + TO_MOT)
        figures |= {key: identities[key] for key in ("mota", "idf1")}
    if options.peer:
        command = [word.format(video=video, log=scratch) for word in shlex.split(options.peer)]
        figures |= {"cpu": cpu, "peer's cpu": cpu_of(lambda: subprocess.run(command, check=True))}
    return figures


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("clips", nargs="+", type=Path, metavar="CLIP")
    parser.add_argument("--detector", type=Path, help="without one, the labels of every fifth frame")
    parser.add_argument("--detect", default="person")
    parser.add_argument("--late", type=float, help="seconds after its frame at which a box comes")
    parser.add_argument(
        "--peer", help="a command to compare CPU with, in which {video} and {log} are filled in"
    )
    parser.add_argument("--copies", nargs="+", choices=COPIES, default=COPIES[:1])
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    for copy in options.copies:
        columns = tabulate(options.clips, copy, score, options)
        if options.peer:
            print("CPU over the peer's: {:.2f}".format(sum(columns["cpu"]) / sum(columns["peer's cpu"])))


if __name__ == "__main__":
    main()

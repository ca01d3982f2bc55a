"""A run of a camera as the history gets it, with no process: someone moves along a row of the picture."""

import sqlite3
from datetime import datetime
from pathlib import Path

from live.bus.internal import internal
from live.bus.messages import Track, Tracks
from live.events.detector import EventDetector
from live.events.news import News
from live.history.camera_history import CameraHistory
from live.history.database import Database
from live.history.entries import Origin, ReadOn
from live.history.reading import cameras_in, reading
from live.history.report import Question, report
from live.imaging.regions import Regions

LINE, AREA = [(0.5, 0), (0.5, 1)], [(0, 0), (0.4, 0), (0.4, 1), (0, 1)]
GATE = Regions(line={"gate": LINE}, ids={"gate": "first"})
SHOP = Regions({"till": AREA}, {"gate": LINE})
LEFT, RIGHT = 40.0, 240.0  # going left is `in`, and into the zone


def moment(text):
    return datetime.fromisoformat(text).timestamp()


class Diary:
    def __init__(self, file, *readers, camera="door", regions=GATE, start=1.8e9, identity=None, clips=None):
        self.origin = Origin(identity or camera, str(file), True, f"rtsp://{identity}/", clips)
        self.camera, self.regions, self.detector = camera, regions, EventDetector(30)
        self.news, self.keys, self.said = News(self.origin.run, self.detector.memory), [], []
        self.frame, self.pts, self.target, self.clock = -1, -1.0, 1, start
        """`clock` is what the machine's showed at `pts` 0."""
        self.restart()
        for reader in readers:
            self.history.read_on(ReadOn(reader, None))

    def restart(self):
        self.database = Database(Path(self.origin.file), True, self.said.append)
        self.history = CameraHistory(self.database, self.origin, self.camera)

    def see(self, *places, step=1.0, label=None, speed=None, clip=None, picture=None):
        """A frame for each place. After one of None, whoever comes is someone else."""
        for x in places:
            self.frame, self.pts, self.target = self.frame + 1, self.pts + step, self.target + (x is None)
            seen = [
                Track(id=self.target, state="tracking", box=[x, 50, 20, 40], confidence=1, velocity=[0, 0])
            ]
            when = {"frame": self.frame, "pts": self.pts, "time": self.clock + self.pts}
            tracks = Tracks(**when, camera=self.camera, size=[320, 240], tracks=[] if x is None else seen)
            self.last = message = self.detector.update(tracks, self.regions)
            self.detector.memory.calendar.date(message, 0, is_live=True)
            for event in message.events:
                event.label, event.speed = label, speed if event.kind == "cross" else None
            self.news.complete(message, self.regions)
            if picture:
                internal(message).snapshot, internal(message).portraits = picture, {self.target: picture}
            message.clip = clip
            if not internal(message).is_quiet:
                self.history.add(message)
            self.keys += [event.key for event in message.events]
        return self

    def pace(self, frames):
        """Someone who jumps over the line at every frame."""
        for _ in range(frames):
            self.see(LEFT if self.frame % 2 else RIGHT, picture=b"%d" % (self.frame + 2))
        return self.commit()

    def come_in(self, stay=1, **details):
        return self.see(RIGHT, *[LEFT] * stay, None, **details)

    def wait(self, seconds):
        return self.see(None, step=seconds)

    def lose(self, seconds):
        """No frame comes."""
        self.frame, self.pts = self.frame + 30, self.pts + seconds - 1
        return self.see(None)

    def commit(self):
        self.history.commit(is_last=True)
        return self

    def read(self, reader, after=None, **request):
        found = []
        while entries := self.history.read_on(ReadOn(reader, after, **request)):
            found, after = found + entries, entries[-1].event.key
        return found


def query(file, text):
    database = sqlite3.connect(file)
    try:
        return database.execute(text).fetchall()
    finally:
        database.close()


def rows(file, *question, **more):
    with reading(file) as database:
        return report(database, cameras_in(database), Question(*question, **more))

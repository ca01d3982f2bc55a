"""A year of 16 cameras and 10 million events, against a tenth of that: python -m tests.benchmarks.history

One day goes through the product's own writer, and is copied to the others by SQL. Only that day has pictures.
"""

import contextlib
import json
import random
import sqlite3
import subprocess
import tempfile
import time
from datetime import date, datetime, timedelta
from pathlib import Path
from statistics import median

from live.history.tallies import recount
from live.runtime.settings.camera import CameraSettings
from live.runtime.supervisor.camera_state import camera_state
from tests.support import clips
from tests.support.browser import address_of
from tests.support.diary import LEFT, RIGHT, SHOP, Diary, query
from tests.support.running import LIVETRACK, Run, until
from tests.support.viewing import get

NAMES = [f"door{number}" for number in range(16)]
VISITORS = 343  # a day, with five events each
TODAY = date.today()
COPIED = {
    "runs": "id + :ids, token || :ids, camera, began + :shift, clips, footage, NULL",
    "events": "run + :ids, number, replace(key, '-', :ids || '-'), "
    "at + :shift, time + :shift, frame, pts, kind, target, label, "
    "x, y, w, h, region, name, direction, seconds, speed, replace(clip, '.', :ids || '.'), "
    "is_notable, side, stay",
    "watched": "region, began + :shift, run + :ids, ended + :shift, first_pts, last_pts",
    "visits": "camera, at + :shift, run + :ids, number, pts, seconds, target, label, passes, is_open",
    "clips": "camera, replace(name, '.', :ids || '.'), run + :ids, first, last",
}


def generate(folder, days, visitors):
    """The last day is yesterday."""
    file, rng, day = folder / "history.sqlite", random.Random(0), folder.with_suffix(".day")
    first = datetime.combine(TODAY - timedelta(days), datetime.min.time()).timestamp()
    for name in NAMES:
        with camera_state(CameraSettings(source="", name=name), str(folder), True) as state:
            diary = Diary(file, camera=name, regions=SHOP, start=first, identity=state.origin.camera)
        for visitor in range(visitors):
            clip = f"{name}-20270115-{visitor:06}-250Z.mp4"
            diary.wait((visitor + rng.random() / 2) * 86_400 / visitors - diary.pts)
            diary.see(RIGHT + rng.random(), LEFT + rng.random(), clip=clip, speed=round(1 + rng.random(), 3))
            diary.see(None, step=5 + 60 * rng.random(), clip=clip)
        diary.wait(86_399 - diary.pts).commit().database.close()
    day.write_bytes(file.read_bytes())
    with sqlite3.connect(file) as database:
        database.executescript(f"PRAGMA synchronous = OFF; ATTACH '{day}' AS day")
        for later in range(1, days):
            for table, columns in COPIED.items():
                values = {"ids": later * len(NAMES), "shift": later * 86_400}
                database.execute(f"INSERT INTO main.{table} SELECT {columns} FROM day.{table}", values)
            recount(database)
            database.commit()
        database.execute(
            "INSERT INTO portraits SELECT run, number, randomblob(4500) FROM visits WHERE run > ?",
            ((days - 1) * len(NAMES),),
        )
        [(pictures,)] = database.execute("SELECT total(length(jpeg)) FROM portraits")
    database.close()
    [(events,)] = query(file, "SELECT count(*) FROM events")
    print(f"{folder.name}: {events:,} events, {(file.stat().st_size - pictures) / events:.0f} bytes each")


def timed(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def compare(title, works, times=15):
    """In turn, so that the machine's mood is the same for all."""
    taken = zip(*([timed(work) for work in works.values()] for _ in range(times)))
    seconds = dict(zip(works, map(median, taken)))
    figures = (f"{name} {one:.3f} s ({seconds['year'] / one:.2f})" for name, one in seconds.items())
    print(f"{title}, and the year's time over each:", ", ".join(figures))


def weeks_report(folder):
    words = [
        "report",
        "--state",
        folder,
        "--from",
        TODAY - timedelta(7),
        "--to",
        TODAY,
        "--out",
        f"{folder}.csv",
    ]
    subprocess.run([LIVETRACK, *map(str, words)], check=True)


def days_view(address):
    """All that the page asks for, with its 48 pictures, one after the other."""
    day = TODAY - timedelta(1)
    get(address, "/history/choices")
    assert len(json.loads(get(address, f"/history/counts?first={day}&last={day}")[1])["bars"]) in (23, 24, 25)
    visits = json.loads(get(address, f"/history/visits?until={TODAY}")[1])
    assert len(visits) == 48 and all(visit["has_portrait"] for visit in visits)
    for visit in visits:
        assert get(address, f"/portraits/{visit['camera']}/{visit['key']}")[0] == 200


def start_up(clip, folder):
    """To the first event that a subscriber hears, which the history has written by then."""
    flags = ["--name", NAMES[0], "--state", folder, "--line=gate=.5,0,.5,1", "--loop", "--view", 0]
    with Run("run", clip, *flags) as run:
        run.wait_for("events")


def main(root):
    sizes = {"year": (365, VISITORS), "fewer days": (36, VISITORS), "fewer visitors": (365, VISITORS // 10)}
    for name, size in sizes.items():
        generate(root / name, *size)
    compare("a week's report", {name: lambda name=name: weeks_report(root / name) for name in sizes})
    clip = clips.write(root / "clip.mp4", clips.film(clips.orbit(90)))
    # The cameras' video is over at once, and one more keeps the page up.
    tables = "".join(f'cameras.{name} = {{ source = "{clip}", seconds = 0.1 }}\n' for name in NAMES)
    (root / "site.toml").write_text(f'{tables}cameras.last = {{ source = "/dev/video99", wait = true }}')
    with contextlib.ExitStack() as runs:
        addresses = {}
        for name in sizes:
            run = runs.enter_context(Run("launch", root / "site.toml", "--state", root / name, "--view", 0))
            addresses[name] = address_of(run)
            until(lambda run=run: len(run.family) < 10)
        compare("a day's view", {name: lambda one=one: days_view(one) for name, one in addresses.items()})
    compare("start-up", {name: lambda name=name: start_up(clip, root / name) for name in ("year", "none")})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))

import os
import threading
import time
from pathlib import Path

from live.files.disk_budget import Bounds, DiskBudget, Part
from tests.support.disks import SmallDisk


def made(folder, count, size=4, first=0):
    files = [folder / f"{number:03}" for number in range(first, first + count)]
    for file in files:
        file.write_bytes(bytes(size))
    return [Part([file]) for file in files]


def left(folder):
    return sorted(int(file.name) for file in folder.glob("0*"))


def test_no_frame_waits_for_the_listing_or_for_a_purge(tmp_path, monkeypatch):
    disk, unlink, parts = threading.Event(), Path.unlink, made(tmp_path, 100)
    monkeypatch.setattr(Path, "unlink", lambda path, **how: disk.wait(1) and unlink(path, **how))
    budget = DiskBudget(Bounds(40), tmp_path, lambda: parts if disk.wait(1) else [])
    budget.make_room()
    disk.set()
    budget.finish()
    assert left(tmp_path) == list(range(90, 100))


def test_age_goes_by_the_filming_and_a_file_from_before_the_clock_was_set_is_new(tmp_path):
    parts, old = made(tmp_path, 4), time.time() - 7200
    os.utime(tmp_path / "000", (60, 60))
    os.utime(tmp_path / "001", (old, old))
    budget = DiskBudget(
        Bounds(None, 3600),
        tmp_path,
        lambda: [parts[0]._replace(made=60), parts[1], parts[2]._replace(made=old), parts[3]],
    )
    budget.finish()
    budget.finish()
    assert left(tmp_path) == [0, 3]


def test_on_too_small_a_disk_it_stops_growing_but_gives_nothing_up_to_other_writers(tmp_path):
    with SmallDisk(tmp_path, 10) as disk:
        budget = DiskBudget(Bounds(1e9), tmp_path, list)
        for number in range(30):
            budget.adopt(*made(tmp_path, 1, 500_000, number))
            budget.finish()
        kept = left(tmp_path)
        assert disk.free > 1.2e6 and kept == list(range(kept[0], 30)) and len(kept) > 14
        disk.fill()
        budget.finish()
        assert left(tmp_path) == kept


def test_the_files_of_a_disk_that_is_mounted_late_count_too(tmp_path):
    budget = DiskBudget(Bounds(8), tmp_path, lambda: [Part([file]) for file in sorted(tmp_path.iterdir())])
    budget.finish()
    with SmallDisk(tmp_path, 1):
        made(tmp_path, 5)
        budget.finish()
        assert left(tmp_path) == [3, 4]

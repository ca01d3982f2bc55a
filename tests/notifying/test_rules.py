"""What deserves a message, and when."""

import pytest

from live.bus.messages import StoredEvent
from live.bus.protocol import CameraStatus
from live.errors import InputError
from live.history.entries import Entry
from live.imaging.regions import Regions
from live.notifying.faults import Faults
from live.notifying.untold import Untold
from live.notifying.visitors import Visitors
from live.notifying.wording import describe
from live.runtime.settings.camera import CameraSettings, Launch
from live.runtime.settings.notifications import Choice, check_notifications

PORCH = Regions(zone={"Porch, left": [(0, 0), (1, 0), (1, 1)]}, line={"gate": [(0, 0), (1, 1)]})


def entry(kind, id=1, name=None, label="person", pts=0.0, x=0, run="a"):
    when = {"camera": "door", "frame": 0, "pts": pts, "time": 0}
    event = StoredEvent(kind, id, [x, 0, 20, 40], name, None, "in", f"{run}-7", label=label, **when)
    return Entry(event, name is not None, None, 1.8e9 + pts)


def told(entries, *names):
    visitors, choice = Visitors(), Choice.of(names, ["person", "car"], PORCH.names)
    news = filter(None, (visitors.news(one, choice) for one in entries))
    return [(one.event.id, one.event.name, one.event.label) for one in news]


def visit(id, name="gate", begin=0.0, **fields):
    kinds = [("appear", None), *[("cross", name), ("enter", name), ("linger", name), ("leave", name)] * 3]
    return [
        entry(kind, id, where, pts=begin + 5 * n, **fields)
        for n, (kind, where) in enumerate([*kinds, ("vanish", None)])
    ]


def test_someone_who_lingers_and_paces_is_told_of_once():
    assert told(visit(1)) == [(1, "gate", "person")]


@pytest.mark.parametrize(
    ("other", "is_back"),
    [
        ({}, True),
        ({"begin": 75}, False),
        ({"x": 200}, False),
        ({"label": "car"}, False),
        ({"run": "b"}, False),
    ],
)
def test_so_is_someone_who_steps_out_of_sight_and_back(other, is_back):
    assert len(told(visit(1) + visit(2, **{"begin": 68} | other))) == 2 - is_back


@pytest.mark.parametrize(
    ("names", "ids"),
    [
        ([], [1, 2, 3]),
        (["Person"], [1, 3]),
        (["gate"], [1, 2]),
        (["person, gate"], [1]),
        (["car", "porch, left"], []),
    ],
)
def test_a_target_must_match_a_label_and_a_region(names, ids):
    entries = visit(1) + visit(2, begin=100, label="car") + visit(3, "Porch, left", begin=200)
    assert [id for id, *_ in told(entries, *names)] == ids


def test_a_name_matches_however_its_accents_are_typed():
    assert Choice.of(["Entre\u0301e"], [], ["entrée"]) == Choice(regions={"entrée"})


def test_a_label_that_comes_late_still_counts():
    assert told([entry("cross", name="gate", label="car"), entry("vanish")], "person") == [
        (1, "gate", "person")
    ]


def test_the_end_of_a_visit_from_before_a_restart_is_no_news():
    assert not told([entry("leave", name="gate"), entry("vanish")])


def messages(times):
    """For visits at these times, when each message goes, and how many it is about."""
    untold, sent = Untold(), []
    for now in (tenth / 10 for tenth in range(10 * (max(times) + 100))):
        for _ in range(times.count(now)):
            untold.add(entry("cross"), now)
        if untold and untold.due <= now:
            sent.append((now, len(untold)))
            untold.told(now)
    return sent


def test_a_busy_scene_is_summed_up_and_the_next_lone_visit_is_prompt():
    times = [*range(0, 3600, 10), 3700]
    sent = messages(times)
    assert sum(count for _, count in sent) == len(times) and len(sent) < 15
    assert all(0 < when - time < 3 for (when, _), time in [*zip(sent[:5], times), (sent[-1], times[-1])])


def test_companions_share_a_message():
    assert [count for _, count in messages([0, 0, 1, 20])] == [3, 1]


def test_the_words_of_a_summary():
    door, yard = Untold(), Untold()
    for pts, label in ((0, "car"), (30, None), (60, "car")):
        door.add(entry("cross", label=label, pts=pts), 0)
    yard.add(entry("enter", name="porch"), 0)
    title, body = describe({"door": door, "back yard": yard}, "http://pc/")
    assert title == "door, back yard: 4 visits" and body.endswith("\nhttp://pc/#history")
    assert body.startswith("door: 2 × car, 1 × something, from ") and "\nback yard: 1 × person, at " in body
    title, body = describe({"back yard": yard}, "http://pc/")
    assert title == "back yard: person entered porch" and body.endswith("/#history/back%20yard/a-7")


def alerts(*stretches):
    """Each is its seconds, and the faults of both cameras."""
    faults, now, found = Faults(), 0, []
    for seconds, reasons in stretches:
        cameras = [CameraStatus(name, "running", False, "", {}, Regions(), reasons) for name in "ab"]
        for now in range(now + 1, now + seconds + 1):  # noqa: B020
            found += faults.news(cameras, now)
    assert not any("rtsp" in body for _, body in found)
    return [title for title, _ in found]


def test_a_camera_that_stays_down_is_told_of_once():
    down = dict.fromkeys(("capture", "record-from"), "rtsp://cam/token is down.")
    assert not alerts((50, down), (100, {}), (50, down))
    assert alerts((5000, down), (5, {}), (5000, down)) == ["a is down", "b is down"]
    assert len(alerts((70, down), (100, {}), (70, down))) == 4


def test_so_is_a_full_disk_however_many_writers_meet_it():
    full = {"record": "Stopped: its disk is nearly full.", "history": "database or disk is full"}
    assert alerts(*[(10, full), (10, {})] * 20) == ["The disk is full"]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"notify": [], "notify_for": ["gate"]}, "Add --notify"),
        ({"notify_for": ["gaet"]}, "'gaet', which is no zone or line"),
        ({"notify_for": ["car"], "view": True}, "no label that --detect names"),
        ({"notify_for": [","]}, "needs a label"),
        ({"view_url": "https://pc/"}, "Add --view"),
        ({"view_url": "https://pc/?token=hush", "view": True}, "no token"),
        ({"notify": ["tgram://hush"]}, r"Cannot notify tgram://\*\*\*\."),
        ({"notify": ["json://127.0.0.1", "hush"]}, r"Cannot notify \*\*\* \(address 2\)"),
    ],
)
def test_a_mistake_is_refused(fields, cause):
    launch = Launch(
        cameras=[CameraSettings(source="0", detect=["person"])], **{"notify": ["json://127.0.0.1"]} | fields
    )
    with pytest.raises(InputError, match=cause) as error:
        check_notifications(launch, [PORCH])
    assert "hush" not in str(error.value)

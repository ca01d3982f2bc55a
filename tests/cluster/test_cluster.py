"""A real Ray head and two workers. The tests share one cluster and, while it lasts, one launch."""

import contextlib
import json
import os
import shutil
import signal
import urllib.request
from itertools import pairwise
from pathlib import Path

import pytest

import live
from live.errors import InputError
from live.files.numbering import existing_parts
from tests.support import clips
from tests.support.browser import Browser
from tests.support.cluster import HEAD, Cluster, kill
from tests.support.running import alive, livetrack, logged, until
from tests.support.site import PASSWORD, Site
from tests.support.viewing import ask, get, metric, picture, visit

SIZE = (320, 240)


@pytest.fixture(scope="module")
def cluster():
    with Cluster() as started:
        yield started


@pytest.fixture(scope="module")
def running_site(cluster, camera_clip, frames, truth):
    sites = []

    def running():
        if not sites or sites[-1].run.process.poll() is not None:
            cluster.repair()
            sites.append(stack.enter_context(Site(cluster, camera, (frames[0], truth[0]))))
            sites[-1].start()
        return sites[-1]

    with (
        cluster.camera(camera_clip, "--login", f"admin:{PASSWORD}") as camera,
        contextlib.ExitStack() as stack,
    ):
        yield running


@pytest.fixture
def site(running_site):
    return running_site()


def last_log(worker, topic):
    parts = existing_parts(worker.disk / f"log/{topic}.jsonl").values()
    return logged(worker.disk / "log", [*parts][-1].stem)


def rises(numbers):
    return all(earlier < later for earlier, later in pairwise(numbers))


def goes_on_elsewhere(site, lost, id):
    """Waits until the door's target crosses its line on the other machine, and checks all that was heard."""
    until(lambda: site.capture("door")["machine"] not in (None, lost.address))
    before = site.crossings()
    until(lambda: site.crossings() > before)
    assert [track.id for track in site.heard["tracks"][-1].tracks] == [site.target]
    assert site.used_id() > id
    is_one_camera(site)


def is_one_camera(site):
    for messages in site.heard.values():
        assert rises([message.frame for message in messages]) and rises([message.pts for message in messages])
    events = [event for message in site.heard["events"] for event in message.events]
    totals = [sum(message.lines["gate"].values()) for message in site.heard["events"]]
    stored = site.cluster.history("SELECT key FROM events")
    assert len({event.key for event in events}) == len(events) and {(one.key,) for one in events} <= set(
        stored
    )
    assert site.cluster.history("SELECT 1 FROM cursors WHERE reader = 'clips' AND number > 0")
    assert totals == sorted(totals) and totals[-1] >= sum(event.kind == "cross" for event in events) > 0


def test_cameras_are_spread_or_pinned_and_the_rest_say_why_they_wait(site):
    a, b = site.cluster.workers
    assert site.worker_of("shed") is b and a in (site.worker_of("door"), site.worker_of("yard"))
    assert b.processes("livetrack shed track") and not a.processes("livetrack shed")
    until(lambda: site.capture("attic")["reason"] and site.capture("hall")["reason"])
    status = livetrack("status", "--connect", site.run.address).stdout
    assert "No machine has the labels room=attic" in status and "No machine has 3 cpus free" in status
    assert a.address in status and site.run.node("view", "door")["machine"] == HEAD
    with pytest.raises(InputError, match=r"attic is not running\. No machine has the labels"):
        site.add("attic")


def test_commands_reach_any_camera_and_files_go_with_it(site):
    where = ["--connect", site.run.address, "--camera"]
    livetrack("target", "add", "--box=100,100,40,40", *where, "shed")
    site.run.wait_for(condition=lambda message: message.tracks, camera="shed")
    echoed = json.loads(livetrack("echo", "tracks", "--count", 1, *where, "shed").stdout)
    assert echoed["camera"] == "shed" and [track["id"] for track in echoed["tracks"]] == [1]
    with pytest.raises(InputError, match="no target 7"):
        site.run.ask("remove", camera="shed", id=7)
    assert '"hello"' in livetrack("echo", "counts/", "--count", 1, "--connect", site.run.address).stdout
    assert site.run.wait_for("frames", camera="shed").bgr().shape == (240, 320, 3)
    assert "hello from door" in site.printed.read_text()
    disk = site.worker_of("door").disk
    assert logged(disk / "log") and (disk / "door.mp4").exists() and not (site.cluster.site / "log").exists()


def test_the_viewer_and_mqtt_serve_a_camera_on_another_machine(site):
    until(lambda: site.crossings() >= 2)
    until(lambda: site.mqtt.events("livetrack/door/events") and "livetrack/door/snapshot" in site.mqtt.latest)
    assert [site.mqtt.latest[f"livetrack/{name}/available"] for name in ("door", "attic")] == [
        b"online",
        b"offline",
    ]
    assert metric(site.viewer, "line_crossings_total", camera="door", line="gate", direction="in") >= 1
    assert metric(site.viewer, "track_latency_seconds_count", camera="yard") > 0

    async def look(link):
        fields, image = await picture(link, 100, "door")
        assert image.shape == (60, 80, 3) and fields["tracks"][0]["id"] == site.target
        return await ask(link, {"do": "height", "camera": "door", "foot": [9, 90], "top": [9, 9]})

    assert "not calibrated yet" in visit(site.viewer, look)["error"]
    with Browser((900, 700)) as page:
        page.open(site.viewer)
        until(lambda: page.all(".chosen[data-frame]"))
        page.play_event(-1)
        page.driver.execute_script("document.querySelector('#player').close()")
        page.freeze()
        page.use("zone")
        for point in [(10, 10), (310, 10), (310, 230), (10, 230), (10, 10)]:
            page.stroke([point], SIZE)
        page.one("#name").send_keys("porch\n")
        site.run.wait_for("events", lambda message: message.zones.get("porch"), camera="door")
        page.click("#to-history")
        until(
            lambda: page.one("#visits img").get_property("naturalWidth") and " in" in page.one("#totals").text
        )
        assert not page.script_errors
    assert "porch" in (site.cluster.site / "door.json").read_text()
    clip = min(site.worker_of("door").disk.glob("clips/*.mp4"))
    written = clip.read_bytes()
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
        f"{site.viewer}clips/door/{clip.name}"
    ) as whole:
        assert whole.read().startswith(written)
    assert get(site.viewer, f"/clips/door/{clip.name}", Range="bytes=4-7") == (206, "ftyp")
    assert get(site.viewer, f"/clips/door/{clip.name}", Range="bytes=999999999-")[0] == 416
    assert get(site.viewer, f"/clips/door/{clip.stem}.json")[0] == 404
    [other] = set(site.cluster.workers) - {site.worker_of("door")}  # as if the camera had run there before
    (other.disk / "clips").mkdir(exist_ok=True)
    shutil.copy(clip, other.disk / "clips/door-20200101-000000-000Z.mp4")
    assert get(site.viewer, "/clips/door/door-20200101-000000-000Z.mp4", Range="bytes=4-7") == (206, "ftyp")


def test_a_password_is_in_no_log_of_rays_and_no_process_list(site):
    logs = [path for path in site.cluster.folder.glob("**/logs/**/*") if path.is_file()]
    assert any(path.name.startswith("worker-") for path in logs)
    assert not [path for path in logs if PASSWORD.encode() in path.read_bytes()]
    processes = [*site.run.family, *(one for worker in site.cluster.workers for one in worker.processes())]
    assert not [one for one in alive(processes) if PASSWORD in " ".join(one.cmdline())]
    assert PASSWORD not in site.run.stderr


def test_a_camera_starts_again_and_leaves_a_machine_on_which_it_keeps_failing(site):
    first, killed = site.worker_of("yard"), set()

    def has_left():
        killed.update(supervisors := first.processes("livetrack yard worker"))
        kill(supervisors)
        return site.capture("yard")["machine"] not in (None, first.address)

    until(has_left)
    assert len(killed) >= 5 and site.run.wait_for(camera="yard")
    assert f"yard: It stopped on {first.address}: it was killed by signal 9" in site.run.stderr
    until(lambda: not first.processes("livetrack yard"))


def test_a_machine_that_was_cut_off_returns_and_its_copy_stops_unheard(site):
    site.cluster.repair()
    until(site.crossings)
    site.run.ask("regions", camera="door", zone={"all": [[0, 0], [1, 0], [1, 1], [0, 1]]})
    id, cut = site.used_id(), site.worker_of("door")
    old_copy = cut.processes("livetrack door")
    cut.link("down")
    goes_on_elsewhere(site, cut, id)
    assert alive(old_copy)
    until(lambda: site.heard["events"][-1].zones == {"all": [site.target]})
    cut.link("up")
    until(lambda: not alive(old_copy) and not cut.is_up)
    reached = site.heard["tracks"][-1].frame
    until(lambda: site.heard["tracks"][-1].frame > reached + 30)
    is_one_camera(site)
    assert len(clips.read(cut.disk / "door.mp4")[0]) > 30


def test_the_cameras_of_a_dead_machine_go_on_elsewhere(site):
    site.cluster.repair()
    until(site.crossings)
    id, dead, epoch = site.used_id(), site.worker_of("door"), site.heard["motion"][-1].epoch
    dead.power_off()
    goes_on_elsewhere(site, dead, id)
    assert site.heard["motion"][-1].epoch > epoch and site.run.node("track", "door")["restarts"] > 0
    assert rises([message["frame"] for message in logged(site.worker_of("door").disk / "log")])
    assert f"door: It was lost on {dead.address}" in site.run.stderr
    stored, said = (
        {key for (key,) in site.cluster.history("SELECT key FROM events")},
        last_log(dead, "events"),
    )
    last_second = last_log(dead, "tracks")[-1]["time"] - 1
    assert {event["key"] for one in said if one["time"] < last_second for event in one["events"]} <= stored


def test_a_recording_is_finished_when_ray_ends_its_actor(site):
    worker = site.worker_of("yard")
    site.run.wait_for(camera="yard")
    file = worker.disk / Path(site.run.ask("record", camera="yard", on=True)["file"]).name
    until(file.exists)
    supervisor = min(worker.processes("livetrack yard worker"), key=lambda one: one.create_time())
    family = [supervisor, *supervisor.children(recursive=True)]
    actor = next(one for one in supervisor.parents() if "CameraActor" in " ".join(one.cmdline()))
    kill([*actor.children(), actor])  # as Ray does when an actor exits
    until(lambda: not alive(family))
    assert b"mfro" in file.read_bytes()[-16:]  # the index with which a finished file ends


def test_the_launchers_death_leaves_no_pipeline_and_whole_recordings(site):
    worker = site.worker_of("door")
    site.run.wait_for(camera="door")
    file = worker.disk / Path(site.run.ask("record", camera="door", on=True)["file"]).name
    until(file.exists)
    family = [*site.run.family, *(one for w in site.cluster.workers for one in w.processes("livetrack "))]
    os.kill(site.run.process.pid, signal.SIGKILL)
    until(lambda: not alive(family))
    site.run.process.wait()
    assert len(clips.read(file)[0]) > 0


def test_a_wrong_token_gets_one_line(cluster):
    with cluster.launch("[cameras.a]\nsource = 0", RAY_AUTH_TOKEN="0" * 64) as run:
        assert run.process.wait(100) == 2
    [line] = run.stderr.splitlines()
    assert "lacks the token" in line


def test_another_version_gets_no_camera_and_the_heads_loss_ends_the_run(cluster, clip):
    a, b = sorted(cluster.workers, key=lambda worker: worker.is_up)
    other = cluster.folder / "other"
    shutil.copytree(Path(live.__file__).parent, other / "live")
    with (other / "live/limits.py").open("a") as file:
        file.write("# changed\n")
    a.boot(PYTHONPATH=str(other)).ray.wait()
    cluster.repair()
    shutil.copy(clip, b.disk / "clip.mp4")
    text = """
        cameras.loop = { source = "clip.mp4", loop = true, auto = false, record = "loop.mp4" }
        cameras.file = { source = "clip.mp4", auto = false, log = "file" }
        cameras.missing = { source = "missing.mp4", auto = false }
    """
    with cluster.launch(text, address="auto", RAY_ADDRESS=f"{HEAD}:9") as run:
        assert run.wait_for(condition=lambda message: message.frame > 30, camera="loop")
        until(lambda: f"The machine {a.address} has version" in run.stderr)
        until(lambda: f"missing: On {b.address}: The source" in run.stderr)
        until(lambda: (b.disk / "file/tracks.jsonl").exists() and not b.processes("livetrack file"))
        assert len(logged(b.disk / "file")) == 90 and run.node("track", "loop")["machine"] == b.address
        pipeline = b.processes("livetrack loop")
        cluster.head.kill()
        assert run.process.wait(100) == 1
        assert "Ray's head" in run.stderr.splitlines()[-1] and "Traceback" not in run.stderr
        until(lambda: not alive(pipeline))
    assert len(clips.read(b.disk / "loop.mp4")[0]) > 10

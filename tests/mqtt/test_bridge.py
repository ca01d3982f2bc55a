"""A pipeline and a real broker."""

import json
import os
import re
import signal

import cv2
import numpy as np
import psutil
import pytest

from tests.support.broker import Broker, Listener, OldBroker, retained
from tests.support.logins import home_made
from tests.support.running import Run, box_flag, livetrack, logged, refusal, until

LINE, ZONE = "--line=gate=.5,0,.5,1", '--zone=Zoë\'s "porch"=0,0,.5,0,.5,1,0,1'


def entities(messages):
    return {topic: json.loads(body) for topic, body in messages.items() if topic.startswith("homeassistant/")}


def link(run):
    node = run.node("mqtt")
    return node["state"], node["reason"] or ""


def test_a_file_gives_the_broker_every_event_and_home_assistant_a_device(clip, truth, tmp_path):
    with Broker(tmp_path) as broker, Listener(broker) as listener:
        flags = [LINE, ZONE, "--name", "Große Tür", "--clips", tmp_path / "clips", "--log", tmp_path]
        livetrack("run", clip, box_flag(truth[0]), *flags, "--mqtt", f"{broker.url}/home/cams")
        until(lambda: listener.latest.get("home/cams/available") == b"offline")
        kept, events = retained(broker), listener.events("home/cams/Große Tür/events")

    assert [event["kind"] for event in events] == ["appear", "cross", "enter", "cross", "leave", "vanish"]
    assert events[1].keys() == {"kind", "id", "box", "name", "direction", "key", "camera", "time", "clip"}
    assert "clip" not in events[0] and (tmp_path / "clips" / events[1]["clip"]).exists()
    assert events[1]["time"] in [message["time"] for message in logged(tmp_path, "events")]
    states = {topic.removeprefix("home/cams/Große Tür/"): body for topic, body in kept.items()}
    names = ("available", "targets", "lines/gate/in", "lines/gate/out", 'zones/Zoë\'s "porch"')
    assert [states[name] for name in names] == [b"offline", b"0", b"1", b"1", b"0"]
    assert cv2.imdecode(np.frombuffer(states["snapshot"], np.uint8), cv2.IMREAD_COLOR).shape == (240, 320, 3)

    found = entities(kept)
    kinds = sorted(
        (topic.split("/")[1], one.get("device_class") or one["name"]) for topic, one in found.items()
    )
    assert kinds == [
        ("binary_sensor", "motion"),
        ("binary_sensor", "occupancy"),
        ("binary_sensor", "problem"),
        ("event", "Event"),
        ("image", "Last event"),
        ("sensor", 'Zoë\'s "porch" count'),
        ("sensor", 'Zoë\'s "porch" visits'),
        ("sensor", "gate in"),
        ("sensor", "gate out"),
    ]
    assert len({one["unique_id"] for one in found.values()}) == 9
    assert len({json.dumps(one["device"]) for one in found.values()}) == 1
    for topic, one in found.items():
        assert re.fullmatch(r"homeassistant/\w+/[a-zA-Z0-9_-]+/[a-zA-Z0-9_-]+/config", topic)
        assert one["unique_id"].startswith("home_cams_") and one["origin"]["name"] == "livetrack"
        heard = listener.latest if topic.startswith("homeassistant/event/") else kept  # no event is retained
        assert (one.get("state_topic") or one["image_topic"]) in heard
        assert [kept[source["topic"]] for source in one["availability"]] == [b"offline"]
        assert one["availability_mode"] == "all" and one["device"]["name"] == "Große Tür"
    [event] = [one for topic, one in found.items() if topic.startswith("homeassistant/event/")]
    assert {one["kind"] for one in events} <= set(event["event_types"])


def test_it_outlasts_a_broker_that_is_down_frozen_and_restarted(clip, truth, tmp_path):
    def tracks_go_on():
        first = run.wait_for().frame
        run.wait_for("tracks", lambda message: message.frame > first + 10, 10)

    with Broker(tmp_path) as broker:
        broker.stop()
        flags = [LINE, ZONE, "--loop", "--log", tmp_path, "--mqtt", broker.url]
        with Run("run", clip, box_flag(truth[0]), *flags, cwd=tmp_path) as run:
            run.wait_for("events", lambda message: message.lines["gate"]["in"])
            assert link(run)[0] == "reconnecting"
            assert "cannot be reached" in livetrack("status", "--connect", run.address).stdout
            os.kill(pid := run.node("mqtt")["pid"], signal.SIGSTOP)  # until the listener is there
            broker.start()
            with Listener(broker) as listener:
                os.kill(pid, signal.SIGCONT)
                until(lambda: link(run) == ("running", ""))
                broker.signal_all(signal.SIGSTOP)
                tracks_go_on()
                broker.signal_all(signal.SIGCONT)
                crossings = until(lambda: len(heard := listener.events()) > 5 and heard)
                happened = [event for message in logged(tmp_path, "events") for event in message["events"]]
                assert [one["box"] for one in crossings] == [one["box"] for one in happened[: len(crossings)]]

            broker.stop()
            tracks_go_on()
            broker.start()
            with Listener(broker) as listener:
                until(
                    lambda: (
                        len(entities(listener.latest)) == 9 and "livetrack/cam0/snapshot" in listener.latest
                    )
                )
                until(lambda: listener.latest.get("livetrack/cam0/available") == b"online")
                listener.heard.clear()
                listener.client.publish("homeassistant/status", "online")
                until(lambda: sum(topic.endswith("/config") for topic in listener.latest) == 9)

                run.ask("regions", zone={})
                until(lambda: not any("zone" in topic for topic in retained(broker)))
                run.signal_all(signal.SIGKILL)
                for topic in ("livetrack/available", "livetrack/cam0/available"):
                    until(lambda topic=topic: listener.latest[topic] == b"offline")

        assert len(entities(retained(broker))) == 6
        with Run("run", clip, "--loop", "--no-auto", "--mqtt", broker.url):  # the line is gone from the flags
            until(lambda: not any("gate" in topic for topic in retained(broker)))
            assert len(entities(retained(broker))) == 4


def test_a_wrong_login_is_said_once_and_no_password_is_shown(clip, tmp_path):
    with Broker(tmp_path, ("me", "right")) as broker:
        url = broker.url.replace("//", "//me:hunter2@")
        with Run("run", clip, "--loop", "--no-auto", f"--mqtt={url}") as run:
            run.wait_for()
            until(lambda: "refused the login" in link(run)[1])
            first = run.wait_for().frame
            run.wait_for("tracks", lambda message: message.frame > first + 45)  # past the next try
            processes = [psutil.Process(run.process.pid), *run.family]
            shown = f"{run.ask('status')} {[process.cmdline() for process in processes]}"
            assert run.stop() == 0
    assert run.stderr.count("The broker") == 1 and "me:***@" in run.stderr
    assert "hunter2" not in run.stderr + shown + refusal("run", clip, f"--mqtt={url}/#")


@pytest.mark.parametrize("trusted", [True, False])
def test_the_certificate_is_checked(clip, tmp_path, trusted):
    authority, *certificate = home_made(tmp_path)
    environment = {**os.environ, "SSL_CERT_FILE": str(authority)} if trusted else None
    with Broker(tmp_path, ("me", "p@ss/w#rd"), certificate) as broker:
        url = f"mqtts://me:p@ss/w#rd@127.0.0.1:{broker.port + 1}"
        with Run("run", clip, "--loop", "--no-auto", "--mqtt", url, env=environment) as run:
            run.wait_for()
            if trusted:
                until(lambda: retained(broker).get("livetrack/available") == b"online")
            else:
                until(lambda: "certificate that is not trusted" in link(run)[1])
                assert not retained(broker)


def test_a_snapshot_shrinks_to_what_the_broker_takes(clip, truth, tmp_path):
    with Broker(tmp_path, settings=["max_packet_size 3000"]) as broker, Listener(broker) as listener:
        done = livetrack("run", clip, box_flag(truth[0]), LINE, ZONE, "--mqtt", broker.url)
        until(lambda: listener.latest.get("livetrack/available") == b"offline")
    assert len(listener.events()) == 6 and "closed" not in done.stderr
    snapshot = np.frombuffer(listener.latest["livetrack/cam0/snapshot"], np.uint8)
    assert 32 < cv2.imdecode(snapshot, cv2.IMREAD_COLOR).shape[0] < 240


@pytest.mark.parametrize("refusal", [b"\x20\x02\x00\x01", b""])
def test_an_old_broker_that_hangs_up_on_snapshots_gets_every_event(clip, truth, tmp_path, refusal):
    with (
        Broker(tmp_path, settings=["max_packet_size 3000"]) as broker,
        Listener(broker) as listener,
        OldBroker(broker, refusal) as old,
        Run("run", clip, box_flag(truth[0]), LINE, "--loop", "--mqtt", old.url),
    ):
        kinds = until(lambda: len(heard := listener.events()) > 3 and [one["kind"] for one in heard])
    assert kinds[0] == "appear" and "cross" in kinds


def test_automations_hear_of_nothing_that_did_not_happen(clip, truth, tmp_path):
    with Broker(tmp_path) as broker, Listener(broker) as listener:
        flags = [LINE, ZONE, "--loop", "--mqtt", f"{broker.url}?discovery=ha"]
        with Run("run", clip, box_flag(truth[0]), *flags) as run:
            until(lambda: listener.latest.get("livetrack/cam0/lines/gate/in") == b"1")
            heard = [
                (message.topic.removeprefix("livetrack/cam0/"), message.payload) for message in listener.heard
            ]
            before_online = dict(heard[: heard.index(("available", b"online"))])
            assert {"targets", "lines/gate/in", "lines/gate/out"} <= before_online.keys()

            run.ask("remove", id=run.wait_for().tracks[0].id)
            until(lambda: listener.events()[-1]["kind"] == "vanish")
            listener.heard.clear()
            listener.client.publish("ha/status", "online")
            until(lambda: "livetrack/cam0/available" in listener.latest)
            assert run.stop() == 0
            until(lambda: listener.latest["livetrack/available"] == b"offline")
    assert sum(topic.startswith("ha/") and topic.endswith("/config") for topic in listener.latest) == 9
    assert not entities(listener.latest) and "livetrack/cam0/snapshot" not in listener.latest


def test_two_runs_share_a_broker_under_the_defaults(clip, camera_clip, tmp_path):
    def online():
        return {topic for topic, body in listener.latest.items() if body == b"online"}

    with Broker(tmp_path) as broker, Listener(broker) as listener:
        flags = ["--loop", "--no-auto", "--mqtt", broker.url]
        with Run("run", clip, LINE, *flags) as first:
            until(lambda: len(online()) == 2)
            with Run("run", camera_clip, *flags) as second:
                [aside] = until(lambda: online() - {"livetrack/available", "livetrack/cam0/available"})
                assert re.fullmatch(r"livetrack/cam0-\w{4}/available", aside)
                assert len(entities(listener.latest)) == 6 + 4
                first.signal_all(signal.SIGKILL)
                until(lambda: b"offline" in listener.payloads("livetrack/available"))
                until(lambda: online() == {"livetrack/available", aside})
                assert second.stop() == 0
        assert "closed" not in first.stderr + second.stderr
        until(lambda: not online())
        with Run("run", camera_clip, *flags):
            until(lambda: online() == {"livetrack/available", aside})

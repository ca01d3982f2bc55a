"""A pipeline and a real broker."""

import json
import os
import re
import signal

import cv2
import numpy as np
import psutil
import pytest

from tests.support.broker import Broker, Listener, retained
from tests.support.logins import self_signed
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
    assert events[1].keys() == {"kind", "id", "box", "name", "direction", "camera", "time", "clip"}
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
        ("image", "Last event"),
        ("sensor", 'Zoë\'s "porch" count'),
        ("sensor", "gate in"),
        ("sensor", "gate out"),
    ]
    assert len({one["unique_id"] for one in found.values()}) == 6
    assert len({json.dumps(one["device"]) for one in found.values()}) == 1
    for topic, one in found.items():
        assert re.fullmatch(r"homeassistant/\w+/[a-zA-Z0-9_-]+/[a-zA-Z0-9_-]+/config", topic)
        assert one["unique_id"].startswith("home_cams_") and one["origin"]["name"] == "livetrack"
        assert (one.get("state_topic") or one["image_topic"]) in kept
        assert [kept[source["topic"]] for source in one["availability"]] == [b"offline"] * 2
        assert one["availability_mode"] == "all" and one["device"]["name"] == "Große Tür"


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
                        len(entities(listener.latest)) == 6 and "livetrack/cam0/snapshot" in listener.latest
                    )
                )
                until(lambda: listener.latest.get("livetrack/cam0/available") == b"online")
                listener.heard.clear()
                listener.client.publish("homeassistant/status", "online")
                until(lambda: sum(topic.endswith("/config") for topic in listener.latest) == 6)

                run.ask("regions", zone={})
                until(lambda: not any("zone" in topic for topic in retained(broker)))
                run.signal_all(signal.SIGKILL)
                until(lambda: listener.latest["livetrack/available"] == b"offline")

        assert len(entities(retained(broker))) == 4
        with Run("run", clip, "--loop", "--no-auto", "--mqtt", broker.url):  # the line is gone from the flags
            until(lambda: not any("gate" in topic for topic in retained(broker)))
            assert len(entities(retained(broker))) == 2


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
    _, certificate = self_signed(tmp_path)
    environment = {**os.environ, "SSL_CERT_FILE": str(certificate)} if trusted else None
    with Broker(tmp_path, ("me", "p@ss/w#rd"), (certificate, tmp_path / "key.pem")) as broker:
        url = f"mqtts://me:p@ss/w#rd@127.0.0.1:{broker.port + 1}"
        with Run("run", clip, "--loop", "--no-auto", "--mqtt", url, env=environment) as run:
            run.wait_for()
            if trusted:
                until(lambda: retained(broker).get("livetrack/available") == b"online")
            else:
                until(lambda: "certificate that is not trusted" in link(run)[1])
                assert not retained(broker)

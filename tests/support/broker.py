"""Mosquitto on loopback, and a client that keeps all it hears."""

import getpass
import json
import os
import shutil
import socket
import subprocess

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.support.running import Group, free_port, require, until


class Broker(Group):
    """It keeps nothing across a restart."""

    def __init__(self, folder, login=None, certificate=None):
        self.port, self.login, self._config = free_port(), login, folder / "mosquitto.conf"
        self._program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
        require(self._program, "Mosquitto")
        lines = [f"user {getpass.getuser()}", "log_dest none", "max_queued_messages 0"]
        lines += [f"listener {self.port} 127.0.0.1", f"allow_anonymous {str(not login).lower()}"]
        if login:
            subprocess.run(["mosquitto_passwd", "-c", "-b", folder / "logins", *login], check=True)
            lines.append(f"password_file {folder / 'logins'}")
        if certificate:
            lines += [
                f"listener {self.port + 1} 127.0.0.1",
                f"certfile {certificate[0]}",
                f"keyfile {certificate[1]}",
            ]
        self._config.write_text("\n".join(lines) + "\n")
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.start()

    def start(self):
        self.process = subprocess.Popen([self._program, "-c", self._config], start_new_session=True)
        until(self._is_listening, 20)

    def stop(self):
        self.__exit__()

    def _is_listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class Listener:
    def __init__(self, broker):
        self.heard, self._subscribed = [], False
        self.client = client = Client(CallbackAPIVersion.VERSION2)
        if broker.login:
            client.username_pw_set(*broker.login)
        client.on_message = lambda _, __, message: self.heard.append(message)
        client.on_subscribe = lambda *_: setattr(self, "_subscribed", True)
        client.connect("127.0.0.1", broker.port)
        client.subscribe("#", qos=1)
        client.loop_start()
        until(lambda: self._subscribed, 20)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()

    def payloads(self, topic):
        return [message.payload for message in self.heard if message.topic == topic]

    def events(self, topic="livetrack/cam0/events"):
        return [json.loads(payload) for payload in self.payloads(topic)]

    @property
    def latest(self):
        """By topic, without those that were withdrawn."""
        last = {message.topic: message.payload for message in self.heard}
        return {topic: payload for topic, payload in last.items() if payload}


def retained(broker):
    """What a new subscriber is given."""
    with Listener(broker) as listener:
        listener.client.publish("end", b"end", qos=1)
        until(lambda: "end" in listener.latest, 20)
        return {message.topic: message.payload for message in listener.heard if message.retain}

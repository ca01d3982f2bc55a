"""Mosquitto on loopback, and a client that keeps all it hears."""

import contextlib
import getpass
import json
import os
import select
import shutil
import socket
import socketserver
import subprocess
import threading

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.support.running import Group, free_port, require, until


class Broker(Group):
    """It keeps nothing across a restart."""

    def __init__(self, folder, login=None, certificate=None, settings=()):
        self.port, self.login, self._config = free_port(), login, folder / "mosquitto.conf"
        self._program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
        require(self._program, "Mosquitto")
        lines = [f"user {getpass.getuser()}", "log_dest none", "max_queued_messages 0", *settings]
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

    def shut_down(self):
        """In good order, so that with `persistence` it keeps what it owes its subscribers."""
        self.process.terminate()
        self.process.wait()

    def _is_listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class OldBroker(socketserver.ThreadingTCPServer):
    """Stands before a broker, and turns MQTT 5 away as one of version 3.1.1 does."""

    daemon_threads = True

    def __init__(self, broker, refusal):
        super().__init__(("127.0.0.1", 0), None)
        self.url, self._port, self._refusal = (
            f"mqtt://127.0.0.1:{self.server_address[1]}",
            broker.port,
            refusal,
        )
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def finish_request(self, client, address):
        if b"MQTT\x05" in client.recv(4096, socket.MSG_PEEK):
            client.recv(4096)
            client.sendall(self._refusal)
            return
        with socket.create_connection(("127.0.0.1", self._port)) as broker, contextlib.suppress(OSError):
            while data := (source := select.select([client, broker], [], [])[0][0]).recv(65536):
                (broker if source is client else client).sendall(data)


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

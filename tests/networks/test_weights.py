"""The download, by the hub's own client, from a hub on loopback."""

import hashlib
import http.server
import threading

import pytest

from live.errors import RunError
from live.networks.weights import NANODET, fetched

CONTENT = bytes(range(256)) * 40
FILE = NANODET._replace(repository="maker/model", name="net.onnx", sha256=hashlib.sha256(CONTENT).hexdigest())


class Hub(http.server.BaseHTTPRequestHandler):
    def do_HEAD(self):
        self.server.heard.append((self.path, self.headers.get("Authorization")))
        self.send_response(self.server.status)
        self.send_header("Content-Length", str(len(self.server.content)))
        self.send_header("ETag", '"1"')
        self.send_header("X-Repo-Commit", "0" * 40)
        self.end_headers()

    def do_GET(self):
        self.do_HEAD()
        self.wfile.write(self.server.content)

    def log_message(self, *_):
        pass


@pytest.fixture
def hub(tmp_path, monkeypatch):
    monkeypatch.setenv("HF_HUB_DISABLE_TELEMETRY", "1")
    monkeypatch.setenv("HF_HUB_VERBOSITY", "error")
    monkeypatch.setenv("HF_TOKEN", "hf_private")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Hub) as server:
        server.heard, server.status, server.content = [], 200, CONTENT
        endpoint = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setattr("huggingface_hub.constants.ENDPOINT", endpoint)
        template = endpoint + "/{repo_id}/resolve/{revision}/{filename}"
        monkeypatch.setattr("huggingface_hub.constants.HUGGINGFACE_CO_URL_TEMPLATE", template)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_it_is_downloaded_once_without_the_users_token_and_again_if_it_is_damaged(hub):
    path = fetched(FILE, print)
    assert path.read_bytes() == CONTENT and list(path.parent.iterdir()) == [path]
    assert set(hub.heard) == {("/maker/model/resolve/main/net.onnx", None)}
    hub.heard.clear()
    assert fetched(FILE, print) == path and not hub.heard
    path.write_bytes(CONTENT[:100])
    assert fetched(FILE, print).read_bytes() == CONTENT


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"content": CONTENT[:5000]}, "cut short"),
        ({"content": CONTENT[::-1]}, "SHA-256"),
        ({"status": 403}, "403"),
    ],
)
def test_a_failed_download_leaves_nothing_and_says_what_to_put_where(hub, tmp_path, fault, cause):
    vars(hub).update(fault)
    with pytest.raises(RunError, match=cause) as error:
        fetched(FILE, print)
    place = tmp_path / "livetrack/detectors/net.onnx"
    assert f"https://huggingface.co/maker/model/resolve/main/net.onnx and put it at {place}," in str(
        error.value
    )
    assert not list(place.parent.iterdir()) and "\n" not in str(error.value)
    place.write_bytes(CONTENT)
    assert fetched(FILE, print) == place

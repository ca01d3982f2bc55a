"""Who gets a camera's login, and in which form."""

import contextlib
import ctypes
import os
import shlex
import ssl

import pytest

from live.errors import InputError
from live.video.sources.containers import padded_packet
from tests.support import clips
from tests.support.logins import challenge, home_made, self_signed
from tests.support.reading import read
from tests.support.running import Camera, Run, livetrack, refusal, until
from tests.support.servers import RtspGate, WebCamera

LOGIN = "admin:right"


@pytest.fixture(scope="module")
def site(tmp_path_factory, clip):
    """Answers as a web server, with plain and encrypted playlists."""
    folder = tmp_path_factory.mktemp("site")
    (folder / "key").write_bytes(bytes(range(16)))
    (folder / "key.info").write_text(f"key\n{folder / 'key'}\n")
    flags = "-c copy -f hls -hls_time 1 -hls_list_size 0"
    for name, more in (("plain", ""), ("secret", f"-hls_key_info_file {folder / 'key.info'}")):
        playlist = clips.ffmpeg(clip, folder / f"{name}.m3u8", f"{flags} {more}")
        playlist.write_text(playlist.read_text().replace("file:", ""))

    def answer(request):
        request.whole((folder / request.path.rpartition("/")[2]).read_bytes())

    answer.folder = folder
    return answer


@pytest.fixture(params=["rtsp", "http"])
def serve(request, site, camera_clip):
    """Starts a server of one kind, whose `address` has the login."""
    with contextlib.ExitStack() as stack:
        camera = stack.enter_context(Camera(camera_clip)) if request.param == "rtsp" else None

        def start(redirect=None, **settings):
            def answer(one):
                moved = redirect and one.path == "/moved"
                one.whole(b"", status=302, Location=redirect) if moved else site(one)

            server = (
                RtspGate(camera, redirect=redirect, **settings) if camera else WebCamera(answer, **settings)
            )
            server.path = "/cam" if camera else "/plain.m3u8"
            server.kind = request.param + "s" * ("tls" in settings)
            server.address = server.url(server.kind, server.path, LOGIN)
            return stack.enter_context(server)

        yield start


@pytest.mark.parametrize(
    ("scheme", "offers"),
    [
        ("MD5", [challenge("MD5"), 'Basic realm="other"']),
        ("MD5", ["Negotiate", f"Basic realm=other, {challenge('MD5', qop=None)}"]),
        ("MD5", [challenge("MD5", qop="auth-int, auth")]),
        ("MD5", [challenge("MD5", qop="auth-int")]),
        ("MD5", [challenge("SHA-512-256", nonce="1"), challenge("MD5"), challenge("SHA3", nonce="2")]),
        ("SHA-256", [challenge("SHA-256"), challenge("MD5", nonce="3")]),
        ("SHA-512-256", None),
        ("MD5-sess", None),
    ],
)
def test_kinds_of_digest(serve, scheme, offers):
    server = serve(login=LOGIN, scheme=scheme, offers=offers)
    assert read(server.address, 1).frames
    assert all(header.startswith("Digest") for header in server.logins_seen)


def test_a_login_that_fails_names_the_cause(serve):
    server = serve(login="admin:other", scheme="SHA-256")
    with pytest.raises(InputError, match="Check the user and password"):
        read(server.address, 1)
    assert len(server.logins_seen) == 1  # cameras lock a user out
    with pytest.raises(InputError, match="'SHA3' digest"):
        read(serve(login=LOGIN, offers=[challenge("SHA3")]).address, 1)


def test_a_user_may_have_no_password(serve):
    server = serve(login="admin:", scheme="MD5")
    assert read(server.url(server.kind, server.path, "admin"), 1).frames


@pytest.mark.parametrize("scheme", ["Basic", "MD5"])
def test_the_login_follows_a_redirect_only_within_the_server(serve, scheme):
    within = serve(login=LOGIN, scheme=scheme, redirect=serve().path)
    assert read(within.url(within.kind, "/moved", LOGIN), 1).frames

    other = serve(login=LOGIN, scheme=scheme)
    first = serve(login=LOGIN, scheme=scheme, redirect=other.url(other.kind, other.path))
    with pytest.raises(InputError, match=f"leads to 127.0.0.1:{other.port}, which wants a login"):
        read(first.url(first.kind, "/moved", LOGIN), 1)
    other.login = None
    assert read(first.url(first.kind, "/moved", LOGIN), 1).frames
    assert not other.logins_seen


def test_another_certificate_gets_no_login_until_it_is_trusted(serve, tmp_path):
    server = serve(login=LOGIN, tls=self_signed(tmp_path)[0])
    state = tmp_path / "my state"
    assert read(server.address, 1, state=str(state)).frames
    server.tls, _ = self_signed(tmp_path)
    said = refusal("run", server.address, "--state", state)
    assert "another certificate" in said and "right" not in said
    server.logins_seen.clear()  # by now the first link has said goodbye
    with pytest.raises(InputError, match="another certificate"):
        read(server.address, 1, state=str(state))
    assert not server.logins_seen
    livetrack(*shlex.split(said.partition("run: livetrack ")[2]))
    assert read(server.address, 1, state=str(state)).frames


def test_a_signed_certificate_may_be_renewed_but_not_replaced_by_an_unsigned(serve, tmp_path, monkeypatch):
    def signed():
        authority, *files = home_made(tmp_path)
        monkeypatch.setenv("SSL_CERT_FILE", str(authority))
        (context := ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)).load_cert_chain(*files)
        return context

    server = serve(tls=signed())
    assert read(server.address, 1).frames
    server.tls = signed()
    assert read(server.address, 1).frames
    server.tls, _ = self_signed(tmp_path)
    with pytest.raises(InputError, match="another certificate"):
        read(server.address, 1)


def test_a_certificate_that_cannot_be_remembered_is_refused(serve, tmp_path):
    server = serve(login=LOGIN, tls=self_signed(tmp_path)[0])
    with pytest.raises(InputError, match="has to be remembered"):
        read(server.address, 1, state=os.devnull)
    assert not server.logins_seen


def test_a_running_camera_comes_back_once_its_certificate_is_trusted(camera_clip, tmp_path):
    with (
        Camera(camera_clip) as camera,
        RtspGate(camera, tls=self_signed(tmp_path)[0]) as gate,
        Run("run", gate.url("rtsps", "/cam"), "--no-auto") as run,
    ):
        run.wait_for()
        gate.tls, _ = self_signed(tmp_path)
        camera.__exit__()
        with Camera(camera_clip, port=camera.port):
            until(lambda: "livetrack trust" in run.stderr)
            livetrack(*run.stderr.partition("run: livetrack ")[2].split()[:3])
            run.wait_for()


def test_https_media_in_an_http_playlist_are_checked(site, tmp_path):
    with WebCamera(site, tls=self_signed(tmp_path)[0]) as media:
        text = (site.folder / "plain.m3u8").read_text().replace("plain", media.url("https", "/plain"))
        with WebCamera(lambda request: request.whole(text.encode())) as front:
            url = front.url("http", "/a.m3u8")
            with pytest.raises(InputError, match="not trusted"):
                read(url, verify_tls=True)
            assert len(read(url).frames) == 90
            media.tls, media.requests = self_signed(tmp_path)[0], 0
            with pytest.raises(InputError, match=f"livetrack trust 127.0.0.1:{media.port}"):
                read(url)
            assert not media.requests


@pytest.mark.parametrize("playlist", ["plain", "secret"])
@pytest.mark.parametrize("kind", ["http", "https"])
def test_a_playlist_keeps_its_cookie_and_its_place_over_redirects(site, tmp_path, playlist, kind):
    def answer(request):
        if request.path == "/start":
            request.whole(b"", status=302, Location="/a/master.m3u8", **{"Set-Cookie": "seat=1; Path=/"})
        elif request.headers["Cookie"] != "seat=1":
            request.whole(b"", status=403)
        elif request.path == "/a/master.m3u8":
            request.whole(b"#EXTM3U\r\n#EXT-X-STREAM-INF:BANDWIDTH=1\r\nlow.m3u8\r\n")
        elif request.path == "/a/low.m3u8":
            request.whole(b"", status=302, Location=f"/b/{playlist}.m3u8")
        else:
            site(request) if request.path.startswith("/b/") else request.whole(b"", status=404)

    with WebCamera(answer, tls=self_signed(tmp_path)[0] if kind == "https" else None) as server:
        got = read(server.url(kind, "/start"))
    assert (len(got.frames), got.warnings) == (90, [])


def test_a_packet_has_room_after_its_end():
    packet = padded_packet(b"\xff" * 100)
    assert ctypes.string_at(packet.buffer_ptr, 164) == b"\xff" * 100 + bytes(64)


@pytest.mark.parametrize(
    ("words", "cause"),
    [(["rtsps://me:pw@cam/", "ab" * 32], "HOST:PORT"), (["cam:322", "abc"], "64 hexadecimal")],
)
def test_trust_refuses_what_it_cannot_use(words, cause):
    assert cause in refusal("trust", *words)

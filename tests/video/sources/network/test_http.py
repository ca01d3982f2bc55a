"""What an HTTP address turns out to be, and how each kind is read."""

import re
import struct
import subprocess
import time
from itertools import cycle

import cv2
import numpy as np
import pytest

from live.errors import InputError
from live.video.sources.location import Location
from live.video.sources.opening import open_source
from live.video.sources.source import SourceDown
from tests.support import clips
from tests.support.logins import self_signed
from tests.support.reading import read
from tests.support.running import Run, free_port, livetrack, logged, refusal, until
from tests.support.servers import WebCamera

LOGIN = "admin:p@ss#/?%41x"
FRAGMENTS = "-c copy -movflags frag_keyframe+empty_moov"


@pytest.fixture(scope="module")
def counting(tmp_path_factory):
    """Ten seconds of numbered frames, with a key frame every two."""
    path = tmp_path_factory.mktemp("http") / "counting.mp4"
    return clips.write(path, list(clips.numbered(300)), g="60", sc_threshold="0")


def remuxed(clip, folder, name, flags="-c copy"):
    return clips.ffmpeg(clip, folder / name, flags).read_bytes()


def numbers(reading):
    return [clips.number_of(luma) for luma in reading.lumas]


def fragments(data):
    """An MP4's header with its first fragment, then each of the others."""
    starts = [found.start() - 4 for found in re.finditer(b"moof", data)][1:]
    return [data[start:end] for start, end in zip([0, *starts], [*starts, None])]


def jpeg(image):
    return cv2.imencode(".jpg", image)[1].tobytes()


@pytest.mark.parametrize(
    ("name", "flags", "send"),
    [
        ("a.ts", "-c copy", lambda request, data: request.whole(data)),
        ("a.h264", "-c copy", lambda request, data: request.whole(data)),
        ("fragments.mp4", FRAGMENTS, lambda request, data: request.whole(data)),
        ("index last.mp4", "-c copy", lambda request, data: request.whole(data)),
        ("ranges.mp4", "-c copy", lambda request, data: request.ranged(data)),
        ("breaks.mp4", "-c copy", lambda request, data: request.ranged(data, len(data) // 3)),
        ("no length.mp4", "-c copy -movflags faststart", lambda request, data: request.endless([data])),
        ("no length, index last.mp4", "-c copy", lambda request, data: request.endless([data])),
        ("closed.mkv", "-c copy", lambda request, data: request.endless([data], chunked=False)),
    ],
)
def test_a_length_or_a_stated_duration_makes_a_file(counting, tmp_path, name, flags, send):
    data = remuxed(counting, tmp_path, name, flags)
    with WebCamera(lambda request: send(request, data)) as camera:
        got = read(camera.url("http", "/closed.mkv" if "mkv" in name else "/download?id=7"), 400)
    assert (got.live, numbers(got), got.warnings) == (False, list(range(300)), [])


def test_fragments_that_state_their_duration_are_a_file(counting, tmp_path):
    data = bytearray(remuxed(counting, tmp_path, "a.mp4", f"{FRAGMENTS}+default_base_moof"))
    for box in (b"moov", b"mvex"):
        at = data.index(box) - 4
        struct.pack_into(">I", data, at, struct.unpack_from(">I", data, at)[0] + 16)
    data[at + 8 : at + 8] = struct.pack(">I4sII", 16, b"mehd", 0, 10_000)
    with WebCamera(lambda request: request.endless([bytes(data)])) as camera:
        assert not read(camera.url("http", "/video"), 1).live


def test_a_download_that_breaks_for_good_is_reported(counting, tmp_path):
    data = remuxed(counting, tmp_path, "a.ts")

    def answer(request):
        request.begin("video/mp2t", **{"Content-Length": len(data)})
        request.wfile.write(data[: len(data) // 376 * 188])

    with WebCamera(answer) as camera:
        [warning] = read(camera.url("http", "/a.ts")).warnings
    assert "truncated" in warning


def test_a_finite_ts_is_run_once_and_whole_even_if_its_server_starts_late(counting, tmp_path):
    data, port = remuxed(counting, tmp_path, "a.ts"), free_port()
    with Run(
        "run", f"http://127.0.0.1:{port}/a.ts", "--log", tmp_path, "--record", tmp_path / "out.mp4"
    ) as run:
        until(lambda: "Connection refused" in run.stderr)
        with WebCamera(lambda request: request.whole(data), port=port) as camera:
            assert run.process.wait(120) == 0
    assert [message["frame"] for message in logged(tmp_path)] == list(range(300))
    assert len(clips.read(tmp_path / "out.mp4")[0]) == 300 and camera.requests == 1


@pytest.mark.parametrize("flags", [FRAGMENTS, "-c copy -movflags frag_keyframe"])
def test_an_endless_mp4_is_live_and_its_fragments_are_spread_out(counting, tmp_path, flags):
    pieces = fragments(remuxed(counting, tmp_path, "a.mp4", flags))
    if "empty_moov" not in flags:
        assert len(pieces) == 4  # the first two seconds are in the header, which so has a duration
    with WebCamera(lambda request: request.endless(pieces, "video/mp4", seconds=2)) as camera:
        got = read(camera.url("http", "/api/stream.mp4?src=yard"), 50)
    assert got.live and numbers(got) == list(range(50))
    assert got.frames[-1].time - got.frames[0].time > 0.8 * got.times[-1]


def test_an_endless_mp4_is_reconnected(counting, tmp_path):
    first = fragments(remuxed(counting, tmp_path, "a.mp4", FRAGMENTS))[:1]
    with (
        WebCamera(lambda request: request.endless(first, "video/mp4")) as camera,
        Run("run", camera.url("http", "/api/stream.mp4?src=yard")) as run,
    ):
        run.wait_for("motion", lambda motion: motion.epoch == 1)
        assert "ended the stream. Trying again" in run.stderr


def test_a_restreamer_that_holds_back_until_a_key_frame_is_waited_for(counting, tmp_path):
    data = remuxed(counting, tmp_path, "a.mp4", FRAGMENTS)
    start = data.index(b"moof") - 4
    with WebCamera(lambda request: request.endless([data[:start], data[start:]], seconds=7)) as camera:
        got = read(camera.url("http", "/stream.mp4"), 1)
    assert numbers(got) == [0] and "waits for a key frame" in got.warnings[0]


def test_with_no_answer_the_suffix_decides_unless_it_is_to_wait():
    url = f"http://127.0.0.1:{free_port()}/a.mp4"
    assert "as a video: it is down (Connection refused)" in refusal("run", url)
    assert "Trying again" in livetrack("run", url, "--wait", "--seconds", 1, status=1).stderr


class Hls:
    """A playlist of the last three two-second segments, as a live encoder keeps it."""

    def __init__(self, clip, folder, kind="mpegts", ready=1):
        flags = f"-c copy -f hls -hls_time 2 -hls_list_size 0 -hls_segment_type {kind}"
        self.lines = (
            clips.ffmpeg(clip, folder / "all.m3u8", flags).read_text().replace("file:", "").splitlines()
        )
        self.folder, self.ready, self.began = folder, ready, None

    def __call__(self, request):
        name = request.path.rpartition("/")[2]
        if name == "all.m3u8":
            return request.whole("\n".join(self.lines).encode())
        if name != "live":
            return request.whole((self.folder / name).read_bytes())
        self.began = self.began or time.monotonic()
        end = min(self.ready + int(time.monotonic() - self.began) // 2, 5)
        head = self.lines[: next(n for n, line in enumerate(self.lines) if line.startswith("#EXTINF"))]
        body, start = self.lines[len(head) : -1], max(end - 3, 0)
        text = "\n".join(head + body[2 * start : 2 * end]).replace("SEQUENCE:0", f"SEQUENCE:{start}")
        request.whole(text.encode() + b"\n", "application/vnd.apple.mpegurl")


@pytest.mark.parametrize("kind", ["mpegts", "fmp4"])
def test_live_hls_is_paced_and_loses_no_frame(counting, tmp_path, kind):
    with WebCamera(Hls(counting, tmp_path, kind), login=LOGIN) as camera:
        got = read(camera.url("http", "/live", LOGIN), 150)
    assert got.live and numbers(got) == list(range(150))
    assert got.times == pytest.approx(np.arange(150) / 30, abs=0.002)
    assert np.median(np.diff([frame.time for frame in got.frames])) > 0.02


def test_hls_repeats_nothing_after_a_reconnect(counting, tmp_path):
    with WebCamera(Hls(counting, tmp_path)) as camera:
        source = open_source(Location(camera.url("http", "/live")), print)
        seen = []
        for count in (59, 10):
            frames = source.frames()
            seen += [clips.number_of(next(frames).planes[0]) for _ in range(count)]
            frames.close()
    assert seen == sorted(set(seen)) and seen[:59] == list(range(59))


@pytest.mark.parametrize("missing", [("all2.ts",), ("all3.ts", "all4.ts")])
def test_a_finished_playlist_with_missing_segments_is_reported(counting, tmp_path, missing):
    hls = Hls(counting, tmp_path)
    with WebCamera(
        lambda one: one.whole(b"", status=404) if one.path.endswith(missing) else hls(one)
    ) as camera:
        got = read(camera.url("http", "/all.m3u8"))
    assert len(got.frames) == 300 - 60 * len(missing) and "truncated" in got.warnings[0]


def test_mpeg_ts_may_be_joined_far_from_its_tables(tmp_path):
    noise = [clips.texture(320, 240, seed, 1) for seed in range(30)]
    data = clips.write(tmp_path / "a.ts", noise, crf="5").read_bytes()
    for start in range(188 * 20, 188 * 900, 188 * 150):
        with WebCamera(lambda request, start=start: request.endless([data[start:]])) as camera:
            assert read(camera.url("http", "/live"), 1).live


def test_only_one_variant_of_a_playlist_is_followed(counting, tmp_path):
    hls, asked = Hls(counting, tmp_path), []

    def answer(request):
        variants = (f"#EXT-X-STREAM-INF:BANDWIDTH={rate}\n{rate}/all.m3u8\n" for rate in (100, 200))
        asked.append(request.path)
        request.whole(f"#EXTM3U\n{''.join(variants)}".encode()) if request.path == "/master" else hls(request)

    with WebCamera(answer) as camera:
        assert numbers(read(camera.url("http", "/master"))) == list(range(300))
    assert sum(path.endswith("all4.ts") for path in asked) == 1


def test_a_finished_playlist_is_a_file(counting, tmp_path):
    with WebCamera(Hls(counting, tmp_path)) as camera:
        got = read(camera.url("http", "/all.m3u8"))
    assert (got.live, numbers(got), got.warnings) == (False, list(range(300)), [])


@pytest.mark.parametrize("path", ["/all.m3u8", "/all0.ts"])
def test_a_self_signed_certificate_is_accepted_unless_it_is_checked(counting, tmp_path, monkeypatch, path):
    tls, certificate = self_signed(tmp_path)
    with WebCamera(Hls(counting, tmp_path), tls=tls, login=LOGIN) as camera:
        url = camera.url("HTTPS", path, LOGIN)
        assert numbers(read(url, 60)) == list(range(60))
        with pytest.raises(InputError, match=r"not trusted \(self.signed certificate\)"):
            read(url, 1, verify_tls=True)
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        assert numbers(read(url, 60, verify_tls=True)) == list(range(60))


@pytest.mark.parametrize(
    ("path", "send"),
    [
        ("/snapshot.jpg", lambda request, image: request.whole(jpeg(image), "image/jpeg")),
        ("/snap.cgi?file=a.jpg", lambda request, image: request.endless([jpeg(image)], "image/jpeg")),
        ("/picture", lambda request, image: request.endless([jpeg(image)], "text/plain", chunked=False)),
        ("/thumbnail", lambda request, image: request.endless([jpeg(image) + jpeg(image[::4, ::4])])),
        ("/a.png", lambda request, image: request.whole(cv2.imencode(".png", image)[1].tobytes())),
    ],
)
def test_snapshots_are_polled_through_the_odd_failure(path, send):
    images = clips.numbered(99)

    def answer(request):
        if camera.requests in (3, 4):
            request.whole(b"", status=503 if camera.requests == 3 else 404)
        elif camera.requests == 5:
            request.whole(jpeg(clips.backdrop())[:9000], "image/jpeg")
        else:
            send(request, next(images))

    with WebCamera(answer, login=LOGIN, scheme="SHA-256") as camera:
        got = read(camera.url("http", path, LOGIN), 6, fps=20)
    assert (got.live, numbers(got), got.warnings) == (True, list(range(6)), [])
    assert got.times[-1] > 5 / 20


def test_a_target_is_followed_through_snapshots_five_times_a_second(frames, truth):
    images = cycle(frames)
    with (
        WebCamera(lambda request: request.whole(jpeg(next(images)), "image/jpeg")) as camera,
        Run("run", camera.url("http", "/a.jpg"), "--box=" + ",".join(map(str, truth[0]))) as run,
    ):
        message = run.wait_for("tracks", lambda message: message.frame >= 10)
        assert message.tracks[0].box == pytest.approx(truth[message.frame % 90], abs=5)
        assert message.pts > 0.9 * message.frame / 5 and "Trying again" not in run.stderr


@pytest.mark.parametrize(
    ("kind", "part"),
    [
        ("multipart/x-mixed-replace; boundary=frame", b"--frame\r\nContent-Type: image/jpeg\r\n\r\n%s\r\n"),
        (
            "multipart/x-mixed-replace",
            b"--a\r\nContent-Type: image/jpeg\r\nContent-Length: 50000\r\n\r\n%-50000s\r\n",
        ),
        ("multipart/x-mixed-replace; boundary=a", b"a\nContent-Type: image/jpg\n\n%s"),
        ("multipart/x-mixed-replace; boundary=a", b"%s\r\n--a\r\n"),
        ("image/jpeg", b"%s"),
    ],
)
def test_mjpeg_is_one_request_timed_by_arrival(kind, part):
    parts = [part % jpeg(image) for image in clips.numbered(30)]
    with WebCamera(lambda request: request.endless(parts, kind, 0.1, chunked=False), login=LOGIN) as camera:
        got = read(camera.url("http", "/cam", LOGIN), 12)
    assert numbers(got) == list(range(12)) and camera.requests == 1
    assert got.times[-1] == pytest.approx(got.frames[-1].time - got.frames[0].time, abs=0.02)


def test_flv_that_begins_with_sound_is_live(counting, tmp_path):
    flags = "-f lavfi -i sine -map 1 -map 0 -t 3 -c:v copy -c:a aac -flvflags no_duration_filesize"
    command = [
        "ffmpeg",
        "-v",
        "error",
        "-itsoffset",
        "0.5",
        "-i",
        counting,
        *flags.split(),
        tmp_path / "a.flv",
    ]
    subprocess.run(command, check=True)
    with WebCamera(lambda request: request.endless([(tmp_path / "a.flv").read_bytes()])) as camera:
        got = read(camera.url("http", "/flv?stream=main"), 20)
    assert got.live and numbers(got) == list(range(20))


@pytest.mark.parametrize(
    "rest", ["me:hush@host/a", "hush@host/a", "host/a?loginpas=hush&b=1", "host/?pw=hush"]
)
def test_a_secret_is_masked(rest):
    assert str(Location(f"http://{rest}")) == f"http://{rest}".replace("hush", "***")


def test_each_refusal_names_its_cause():
    with WebCamera(lambda request: request.whole(b"<html>Log in</html>", "text/html"), login=LOGIN) as camera:
        with pytest.raises(InputError, match="needs a login"):
            read(camera.url("http", "/"))
        with pytest.raises(InputError, match=r"admin:\*\*\*@.* refused the login"):
            read(camera.url("http", "/", "admin:wrong"))
        with pytest.raises(SourceDown, match="a web page"):
            read(camera.url("http", "/", LOGIN))

"""Asking a camera for its streams."""

import pytest

from live.errors import InputError
from live.video.sources.location import Location, SourceOptions
from live.video.sources.onvif.device import Device
from live.video.sources.source import LoginRefused, SourceDown, SourceMissing
from tests.support.logins import self_signed
from tests.support.onvif_camera import OnvifServer
from tests.support.servers import Request, Server

YEARS = 3 * 365 * 86_400


def device(source):
    return Device(Location(source), SourceOptions())


@pytest.mark.parametrize(
    "quirks",
    [
        {},
        {"services": ["media2"]},
        {"services": ["media", "media2"], "is_old": True},
        {"wants": "digest"},
        {"lacks": ["GetServices"]},
        {"wants": "digest", "hides_clock": True},
        {"wants": "both", "clock_ahead": 600},
        {"clock_ahead": -YEARS},
        {"clock_ahead": YEARS, "hides_clock": True},
        {"tells_ahead": 7200},
        {"login": "admin:a%41/@:ü"},
    ],
    ids=str,
)
def test_an_awkward_camera_gives_its_streams_on_the_host_that_was_named(quirks):
    with OnvifServer(**quirks) as camera:
        found = device(camera.source)
        urls = [found.stream_url(profile) for profile in (found.to_track, found.to_record)]
    assert urls == [f"rtsp://127.0.0.1:554/{name}?channel=1&proto=Onvif" for name in ("sub", "main")]
    assert camera.failed_logins <= bool(quirks.keys() & {"tells_ahead", "login"})


@pytest.mark.parametrize(
    ("quirks", "query", "tracked", "recorded"),
    [
        ({"sizes": {"a": (1280, 720), "b": (640, 352), "c": (2560, 1440)}}, "", "a", "c"),
        ({"sizes": {"a": (320, 180), "b": (352, 288)}}, "", "b", "b"),
        ({"sizes": {"a": (640, 480), "b": (640, 480)}, "codecs": {"a": "JPEG"}}, "", "b", "b"),
        ({"codecs": {"main": "JPEG"}}, "", "sub", "sub"),
        ({"codecs": {"main": "H265"}, "services": ["media", "media2"]}, "", "sub", "main"),
        ({"lenses": {"sub": "other"}}, "", "main", "main"),
        ({"lenses": {"sub": "other"}}, "?channel=2", "sub", "sub"),
    ],
)
def test_the_choice_of_streams(quirks, query, tracked, recorded):
    with OnvifServer(**quirks) as camera:
        found = device(camera.source + query)
    assert (found.to_track.token, found.to_record.token) == (tracked, recorded)


@pytest.mark.parametrize("wants", ["token", "digest", "both"])
def test_a_wrong_password_is_tried_too_seldom_to_lock_the_account(wants):
    with OnvifServer(wants=wants, clock_ahead=600) as camera, pytest.raises(LoginRefused) as error:
        device(camera.url("onvif", "", "admin:hush"))
    assert 1 <= camera.failed_logins <= 2
    assert str(error.value).startswith("onvif://admin:***@127.0.0.1") and "hush" not in str(error.value)


@pytest.mark.parametrize(
    ("quirks", "login", "rest", "kind", "cause"),
    [
        ({}, False, "", InputError, "needs a login"),
        ({"wants": "digest"}, False, "", InputError, "needs a login"),
        ({}, True, "/web", SourceMissing, "does not speak ONVIF at that port"),
        ({}, True, "?channel=2", InputError, "with N from 1 to 1"),
        ({"sizes": {}}, True, "", SourceDown, "lists no video stream"),
        ({"declines": ["GetProfiles"]}, True, "", SourceDown, r"declines GetProfiles \(Optional Action"),
    ],
)
def test_a_failure_names_its_cause(quirks, login, rest, kind, cause):
    with OnvifServer(**quirks) as camera, pytest.raises(kind, match=cause):
        device(camera.url("onvif", rest, login and camera.login))


def test_the_login_follows_no_redirect_and_goes_through_no_proxy(monkeypatch):
    heard = []

    class Eavesdropper(Request):
        def do_POST(self):
            heard.append(self.path)

    with Server(Eavesdropper) as other, OnvifServer(redirect=other.url("http", "")) as camera:
        monkeypatch.setenv("http_proxy", other.url("http", ""))
        monkeypatch.setenv("no_proxy", "")
        with pytest.raises(InputError, match="A login goes only to the server that you name"):
            device(camera.source)
    assert not heard


def test_over_tls_its_certificate_is_remembered(tmp_path):
    with OnvifServer(tls=self_signed(tmp_path)[0]) as camera:
        assert device(camera.source).to_track.token == "sub"
        camera.tls = self_signed(tmp_path)[0]
        with pytest.raises(InputError, match="another certificate"):
            device(camera.source)

import pytest

from live.errors import InputError, unknown
from live.video.sources.location import Location


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("rtsp://me:hush@cam..example/a", r"me:\*\*\*@cam..example/a has no host"),
        (f"http://me:hush@{'a' * 64}.example", "has no host"),
        ("rtsp://me:hush", "has no host"),
        ("rtsp://me:hush/cam.example", "has no host"),
        ("rtsp:///me:hush@cam.example", "has no host"),
        (" rtsp://me:/hush@cam.example", r"rtsp://\*\*\*@cam.example does not exist"),
        ("me:\\hush\n@cam.example", "does not exist"),
        ("cam.example/a?password=hush", "does not exist"),
    ],
)
def test_a_mistyped_address_is_refused_without_its_password(text, cause):
    with pytest.raises(InputError, match=cause) as error:
        Location(text).check()
    assert "hush" not in str(error.value)


@pytest.mark.parametrize(
    ("text", "is_address"),
    [("192.0.2.7/live", True), ("cam.example:554", True), ("rtsp:/cam.example", True), ("2.1.mp4", False)],
)
def test_an_address_without_its_scheme_gets_a_hint(text, is_address):
    with pytest.raises(InputError, match="does not exist") as error:
        Location(text).check()
    assert ("starts with rtsp://" in str(error.value)) == is_address


@pytest.mark.parametrize("end", ["", "'", '"'])
@pytest.mark.parametrize(
    "password", ["hush", "a\\hush", "'hush", "\\'hush", "'\"hush", "\u2028hush", "hush" * 20]
)
def test_a_password_is_scrubbed_when_quoted_or_cut_short(password, end):
    url = f"rtsp://me:{password}@cam.example/{'a' * 60}{end}"
    for text in (repr(url), str(unknown("command", url, ["run"]))):
        scrubbed = Location(url).scrub(text)
        assert "hush" not in scrubbed and "rtsp://me:***" in scrubbed


def test_a_secret_in_the_query_is_scrubbed_from_the_address_that_is_requested():
    location = Location("http://me:pw@cam.example/a?token=hush&b=1")
    assert location.scrub(location.without_login) == "http://cam.example/a?token=***&b=1"


def test_a_token_is_masked_up_to_its_last_at_sign():
    assert str(Location("http://a@hush@cam.example/a")) == "http://***@cam.example/a"


def test_what_is_too_long_for_a_path_is_not_followed(monkeypatch):
    monkeypatch.setattr("os.path.realpath", lambda _: "/dev/video0")
    kinds = Location("a/" * 9).kind, Location("a/" * 50_000).kind
    monkeypatch.undo()
    assert kinds == ("webcam", "file")

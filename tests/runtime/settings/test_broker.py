import pytest

from live.errors import InputError
from live.runtime.settings.broker import Broker


@pytest.mark.parametrize(
    ("url", "meaning"),
    [
        ("mqtt://hub.example", ("hub.example", 1883, False, [], "livetrack")),
        (
            "MQTTS://me:a@b/c#@hub.example/home/yard/",
            ("hub.example", 8883, True, [("me", "a@b/c#")], "home/yard"),
        ),
        ("mqtt://token@[::1]:99", ("::1", 99, False, [("token", "")], "livetrack")),
    ],
)
def test_what_an_address_means(url, meaning):
    assert Broker.parse(url)[1:] == (*meaning, "homeassistant")


def test_the_discovery_prefix_is_the_only_option():
    assert Broker.parse("mqtt://hub.example/yard?discovery=my/ha")[-2:] == ("yard", "my/ha")
    for query in ("discovery=", "discovery=a+b", "discovry=ha", "discovery=a%23"):
        with pytest.raises(InputError, match="discovery="):
            Broker.parse(f"mqtt://hub.example?{query}")


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("me:secret@hub.example", "must begin with mqtt://"),
        ("http://me:secret@hub.example", "must begin with mqtt://"),
        ("mqtt://me:secret", "has no host"),
        ("mqtt://me:secret@", "has no host"),
        ("mqtt://m\udce9:secret@hub.example", "not UTF-8"),
        pytest.param(f"mqtt://me:{'secret' * 11_000}@hub.example", "longer than", id="long"),
        ("mqtt://me:secret@hub..example", "has no host"),
        ("mqtt://me:secret@hub.example:99999", "not a number up to 65535"),
        *(
            (f"mqtt://me:secret@hub.example/{path}", "prefix")
            for path in ("a/+", "a/#", "%23", "$SYS", "a?b")
        ),
    ],
)
def test_a_bad_address_is_refused_without_its_password(url, cause):
    with pytest.raises(InputError, match=cause) as error:
        Broker.parse(url)
    assert "secret" not in str(error.value)

import pytest

from live.bus.address import Address
from live.errors import InputError


@pytest.mark.parametrize("host", [".example", "a..example", "-a", "_a", "*.example", "a*", "é" * 64])
def test_what_zeromq_cannot_take_for_a_host_is_refused(host):
    with pytest.raises(InputError, match="not a TCP address"):
        Address.parse(f"{host}:5556")


@pytest.mark.parametrize(
    ("host", "meaning"),
    [("*", "0.0.0.0"), ("[::1]", "[::1]"), ("A_b-1.example.", "A_b-1.example."), ("büro", "xn--bro-hoa")],
)
def test_what_a_host_means(host, meaning):
    assert Address.parse(f"tcp://{host}:5556") == (meaning, 5556)

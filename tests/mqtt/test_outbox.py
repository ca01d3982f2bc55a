from live.mqtt.discovery import identifier
from live.mqtt.outbox import Outbox


def test_a_long_outage_keeps_only_the_latest_state():
    outbox = Outbox()
    for number in range(50):
        outbox.set_state("total", b"%d" % number)
    [state] = outbox.take()
    assert state[:3] == ("total", b"49", True) and not outbox


def test_names_that_look_alike_get_ids_of_their_own():
    names = [("a", "b c"), ("a b", "c"), ("a", "b.c"), ("a", "b_c"), ("a", "門"), ("a", "庭")]
    assert len({identifier(*pair) for pair in names}) == len(names)

from live.mqtt.discovery import identifier
from live.mqtt.outbox import MOST_EVENTS, Outbox


def test_a_long_outage_keeps_the_newest_events_and_only_the_latest_state():
    outbox = Outbox()
    for number in range(MOST_EVENTS + 50):
        outbox.set_state("total", b"%d" % number)
        outbox.add_event("events", b"%d" % number)
    state, *events = outbox.take(10 * MOST_EVENTS)
    assert state[:3] == ("total", b"%d" % (MOST_EVENTS + 49), True)
    assert [int(event.payload) for event in events] == list(range(50, MOST_EVENTS + 50))
    assert outbox.dropped == 50 and not outbox


def test_names_that_look_alike_get_ids_of_their_own():
    names = [("a", "b c"), ("a b", "c"), ("a", "b.c"), ("a", "b_c"), ("a", "門"), ("a", "庭")]
    assert len({identifier(*pair) for pair in names}) == len(names)

from live.bus.internal import internal
from live.bus.link import message_parts
from live.bus.messages import Event, Events, Message, Tracks, label
from live.runtime.node.inbox import Inbox, Pixels


class Look(Message, kw_only=True):
    topic = "looks"


def inbox_of(joined, latest=(), tolerance=None):
    return Inbox(joined, latest, None, tolerance, Pixels())


def blank(frame):
    message = Message(frame=frame)
    internal(message).is_blank = True
    return message_parts(message, label(Look.topic, "a"))


def test_a_node_that_skips_frames_still_gets_their_events():
    inbox = inbox_of((Tracks, Events), tolerance=0)
    for frame in range(1, 100):
        inbox.put(message_parts(Events(frame=frame, events=[Event("appear", frame, [])])))
        if frame < 90:
            inbox.put(message_parts(Tracks(frame=frame, tracks=[])))
    tracks, events = inbox.take()
    assert tracks.frame == events.frame > 70
    assert [event.id for event in events.events] == list(range(1, events.frame + 1))


def test_the_latest_is_the_newest_that_is_due_and_comes_once():
    inbox = inbox_of((Tracks,), (Look,), tolerance=0.1)
    inbox.put(message_parts(Tracks(frame=9, tracks=[])))
    assert inbox.take() and inbox.latest(Look, 9) is None
    for frame in (2, 8, 14):
        inbox.put(message_parts(Look(frame=frame)))
    assert [getattr(inbox.latest(Look, frame), "frame", None) for frame in (10, 11, 14)] == [8, None, 14]


def test_on_a_file_a_late_message_is_due_at_the_step_that_gave_it_however_soon_it_arrives():
    inbox = inbox_of((Tracks,), (Look,))
    for parts in (blank(4), message_parts(Look(frame=2)), blank(5)):
        inbox.put(parts)
    assert inbox.has_reached("looks", 5) and not inbox.has_reached("looks", 6)
    assert inbox.latest(Look, 4) is None and inbox.latest(Look, 5).frame == 2


def test_a_file_goes_on_past_frames_that_lack_a_joined_message():
    inbox = inbox_of((Tracks, Look))
    inbox.put(blank(40))
    assert inbox.take() is None and inbox.settled(()) == 40
    for parts in (message_parts(Look(frame=41)), blank(45)):
        inbox.put(parts)
    assert inbox.settled(()) == 40
    inbox.put(message_parts(Tracks(frame=41, tracks=[])))
    assert [one.frame for one in inbox.take()] == [41, 41] and inbox.settled(()) == 45

from live.bus.link import message_parts
from live.bus.messages import Event, Events, Tracks
from live.runtime.node.inbox import Inbox, Pixels


def test_a_node_that_skips_frames_still_gets_their_events():
    inbox = Inbox((Tracks, Events), (), None, 0, Pixels())
    for frame in range(1, 100):
        inbox.put(message_parts(Events(frame=frame, events=[Event("appear", frame, [])])))
        if frame < 90:
            inbox.put(message_parts(Tracks(frame=frame, tracks=[])))
    tracks, events = inbox.take()
    assert tracks.frame == events.frame > 70
    assert [event.id for event in events.events] == list(range(1, events.frame + 1))

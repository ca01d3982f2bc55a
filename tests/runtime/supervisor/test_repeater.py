from live.bus.link import read_message
from live.bus.messages import Blocks, Frame, Measures, Motion, encode
from live.runtime.supervisor.repeater import Repeater

TOPICS = ["motion", "measures"]
SHIFT, STILL = [[1.0, 0.0, 5.0], [0.0, 1.0, 0.0]], [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]


def test_a_frame_that_was_passed_over_waits_for_the_messages_that_it_repeats():
    repeater = Repeater()
    repeater.allowed = True
    repeater.note("measures", encode(Measures(frame=6, stabilise=STILL)))
    repeater.pass_on(Frame(frame=7))
    repeater.pass_over(Frame(camera="a", frame=8, pts=0.8))
    blocks = [Blocks(1, [])]
    motion = Motion(frame=7, since=6, camera_motion=SHIFT, camera_pose=SHIFT, epoch=2, blocks=blocks)
    repeater.note("motion", encode(motion))
    assert not repeater.repeats(TOPICS)
    repeater.note("measures", encode(Measures(frame=7, stabilise=SHIFT)))
    first, second = repeater.repeats(TOPICS)
    about = {"camera": "a", "frame": 8, "pts": 0.8}
    still = Motion(**about, since=7, camera_motion=STILL, camera_pose=SHIFT, epoch=2, blocks=[])
    assert (first[0], read_message(first, Motion)) == (b"motion/a/", still)
    assert read_message(second, Measures) == Measures(**about, stabilise=SHIFT)
    assert not repeater.repeats(TOPICS) and repeater.pass_on(Frame(frame=9)) == 1

from live.bus.messages import Event, Events, Ground, Measures, unmoved
from live.events.speeds import RecentSpeeds


def test_a_crossing_has_the_last_known_speed_unless_that_is_old():
    speeds = RecentSpeeds()

    def crossing(pts, *known):
        message = Events(
            pts=pts, events=[Event("cross", 1, []), Event("enter", 1, []), Event("cross", 2, [])]
        )
        ground = [Ground(id=1, position=[0, 0], speed=speed) for speed in known]
        speeds.complete(message, Measures(stabilise=unmoved(), ground=ground))
        assert [event.speed for event in message.events[1:]] == [None, None]
        return message.events[0].speed

    assert [crossing(0, None), crossing(1, 0.0), crossing(2, 3.0), crossing(3), crossing(4)] == [
        None,
        0,
        3,
        3,
        None,
    ]

"""Services that take only part of a message."""

import pytest

from live.errors import RunError
from live.notifying.service import Note, Service
from tests.support.phone import Phone

NOTE = Note("title", "body", b"picture")


def test_a_picture_that_keeps_failing_does_not_hold_the_words_back():
    with Phone(to_pictures=500) as phone:
        service = Service(phone.address())
        for _ in range(3):
            with pytest.raises(RunError, match="HTTP 500"):
                service.send(NOTE)
        assert service.send(NOTE) is None
    assert [one.picture for one in phone.messages] == [None]


def test_a_slow_answer_is_waited_for():
    with Phone() as phone:
        phone.seconds = 4.5
        assert Service(phone.address()).send(NOTE) is None


def test_one_bad_recipient_does_not_have_it_repeated_to_the_others():
    with Phone() as phone:
        assert "(HTTP 403) in part" in Service(phone.address("ntfy").replace("?", "/closed?")).send(NOTE)
    assert len(phone.messages) == 1

"""Whether a thing is there at all, and what it is, from the looks that found it and those that did not."""

from collections import defaultdict
from collections.abc import Collection

from live.labels import is_wanted
from live.tracking.detected.look import Sighting

# The odds are logarithms. A look that comes sooner than this after the last says less that is new.
_LOOK_SECONDS = 0.2
_SURE_ODDS, _MOST_ODDS, _LEAST_CANDIDATE_ODDS = 1.25, 4.3, -0.2
_SCORE_GAIN = 4.0
_SURE_SCORE = 0.78  # one such box is enough
_NEUTRAL_SCORE = 0.17  # a lower one counts against it
_STILL_DOUBT = 0.51  # more, for what has not moved: a post that looks like a person does so every time
_CLEAR_RELIEF = 0.08  # less, if it is large or was seen in a close-up
_MOVED_KEEP = 0.97  # from one box to the next
_SURE_DOUBT_SHARE = 0.5  # of a box's doubts, once the thing is known to be there
_WEAK_COST = 0.2  # the most that a weak box counts against it
_OUTVOTED_SHARE = 0.25


class Belief:
    def __init__(self, wanted: Collection[str]) -> None:
        self.odds, self.finds = 0.0, 0
        self.label: str | None = None
        """The wanted one with the most votes, if it has had any."""
        self._wanted, self._moved, self._was_sure = wanted, 0.0, False
        self._votes: defaultdict[str | None, float] = defaultdict(float)
        self._wanted_share = 0.0

    @property
    def is_sure(self) -> bool:
        return self._was_sure and self._wanted_share > 1 / 2

    @property
    def is_outvoted(self) -> bool:
        return self._wanted_share < _OUTVOTED_SHARE

    @property
    def is_refuted(self) -> bool:
        return self.odds < (0 if self._was_sure else _LEAST_CANDIDATE_ODDS)

    def find(self, seen: Sighting, moved: float, seconds: float = _LOOK_SECONDS) -> None:
        """`moved`, from 0 to 1, is how plain it is that it is no scenery."""
        self.finds, self._moved = self.finds + 1, max(_MOVED_KEEP * self._moved, moved)
        worth = seen.score - (seen.copy_doubt + seen.cut_doubt) * (_SURE_DOUBT_SHARE if self._was_sure else 1)
        still_doubt = (_STILL_DOUBT - _CLEAR_RELIEF * (seen.clarity == 1)) * (1 - self._moved)
        evidence = max(_SCORE_GAIN * (worth - _NEUTRAL_SCORE - still_doubt), -_WEAK_COST)
        self.odds = min(self.odds + evidence * min(seconds / _LOOK_SECONDS, 1), _MOST_ODDS)
        if worth >= _SURE_SCORE or seen.score == 1:
            self.odds = max(self.odds, _SURE_ODDS)
        self._was_sure |= self.odds >= _SURE_ODDS
        self._votes[seen.label] += seen.score
        wanted = {label: votes for label, votes in self._votes.items() if is_wanted(label, self._wanted)}
        self.label = max(wanted or self._votes, key=self._votes.__getitem__)
        self._wanted_share = sum(wanted.values()) / sum(self._votes.values())

    def miss(self, surprise: float, seconds: float) -> None:
        self.odds -= surprise * min(seconds / _LOOK_SECONDS, 1)

"""From what the cues say of a box, to the confidence that it is on the target."""

import math
from typing import NamedTuple

from live.tracking.filter.method import SEEN_CONFIDENCE

_USUAL_FIRST_SHARES = (0.5, 0.9, 0.9)  # no later frame matches as well as the first does
_USUAL_RATE = 0.05  # a frame
_MIN_USUAL = 0.02
_FIT_EXPONENTS = (0.6, 0.5, 0.8)
_HOLD_FIT, _LEARN_FIT, _GOOD_FIT = 0.1, 0.22, 0.6
# A target changes while it is away. So its fit counts for more, and what is usual drops toward what it gives.
_RETURN_FIT_GAIN = 1.8
_RETURN_USUAL_RATIO, _RETURN_MIN_USUAL_SHARE = 1.1, 0.4


class _Gains(NamedTuple):
    """Log odds that it is the target: with no evidence, and for a whole unit of each kind."""

    base: float
    recall: float
    first_colours: float
    runner_up: float
    likeness: float = 0.0
    figure: float = 0.0


_PLAIN_GAINS, _LEARNED_GAINS = _Gains(-0.7, 13.0, 2.4, -4.5), _Gains(-5.6, 4.0, 2.6, -2.3, 8.0, 7.5)
_SCENERY_GAIN, _CHANCE_SCENERY = -8.0, 0.1  # it counts from this much on
_LOG_FIT_GAIN = 4.0  # below a good fit
_MAX_LOG_ODDS = 4.0  # so that past certainty is soon outweighed
_RECOGNITION_SECONDS = 0.2  # the time constant of its average
_TYPICAL_FIRST_COLOURS = 0.7
# The box can pass to something else during a poor fit, which is suspect until a trusted look matches.
_SUSPECT_FIT, _SUSPICION_LOG_ODDS, _SUSPICION_SECONDS = 0.45, 1.5, 2.0
_COLLAPSE_LOG_ODDS = 3.0  # the suspicion after a fit too poor to learn from
_TRUSTED_CONFIDENCE, TRUSTED_RECALL, _TRUSTED_LIKENESS = 0.85, 0.22, 0.42


class Evidence(NamedTuple):
    """What is known of one box. The colours' values are None while the light is not the one they know."""

    response: float
    """Of the adapting filter."""
    recall: float
    """The best response of a trusted look. A perfect match would give 1."""
    runner_up: float
    """The next best place's score, over this one's."""
    contrast: float | None = None
    """How much more foreground there is inside than around."""
    recent_colours: float | None = None
    first_colours: float | None = None
    """Bhattacharyya coefficients."""
    scenery: float = 0.0
    """How much more it is like what stood round the target than like the target."""
    likeness: float | None = None
    """To the nearest trusted look, as a pretrained network sees them."""
    figure: float = 0.0
    """How much more of the target that network finds inside than around."""


class Trust:
    """Asks two things. Fit: is this what was followed a moment ago? Recognition: is that the target?

    Fit is relative to what is usual, so it shows a sudden change, but gets used to a slow one.
    Recognition is absolute, and rests on looks and colours that a mistake cannot have changed.
    """

    def __init__(self, first: Evidence) -> None:
        values = zip(_fit_values(first), _USUAL_FIRST_SHARES)
        self.usual = [max(share * (value or 0), _MIN_USUAL) for value, share in values]
        """The response, contrast and resemblance of colours that the target has lately given."""
        self._recognition: float | None = _recognition(first)
        self._suspicion = 0.0
        self.holds = self.teaches = self.is_sure = True

    def confidence(self, evidence: Evidence) -> float:
        """That a box is the returning target, from one frame alone."""
        return _confidence(_recognition(evidence), _RETURN_FIT_GAIN * self._fit(evidence))

    def observe(self, evidence: Evidence, seconds: float) -> float:
        """The confidence in the followed box, given its next frame."""
        if self._recognition is None and self.confidence(evidence) > SEEN_CONFIDENCE:
            self._expect_less(evidence)
        recognition, fit = _recognition(evidence), self._fit(evidence)
        if self._recognition is not None:
            recognition += (self._recognition - recognition) * math.exp(-seconds / _RECOGNITION_SECONDS)
        recalled = _is_recalled(evidence)
        if fit < _SUSPECT_FIT:
            fresh = _SUSPICION_LOG_ODDS if fit > _LEARN_FIT else _COLLAPSE_LOG_ODDS
            self._suspicion = max(self._suspicion, fresh)
        else:
            self._suspicion *= 0 if recalled else math.exp(-seconds / _SUSPICION_SECONDS)
        self._recognition, confidence = recognition, _confidence(recognition - self._suspicion, fit)
        self.holds, self.teaches = fit > _HOLD_FIT, fit > _LEARN_FIT
        self.is_sure = recalled and confidence > _TRUSTED_CONFIDENCE and fit > _GOOD_FIT
        return confidence

    def interrupt(self) -> None:
        """The box has been put somewhere else, where earlier frames count for nothing."""
        self._recognition, self._suspicion = None, 0.0

    def learn(self, evidence: Evidence) -> None:
        self.usual = [
            usual if value is None else max(usual + _USUAL_RATE * (value - usual), _MIN_USUAL)
            for value, usual in zip(_fit_values(evidence), self.usual)
        ]

    def _expect_less(self, evidence: Evidence) -> None:
        self.usual = [
            usual
            if value is None
            else max(min(usual, _RETURN_USUAL_RATIO * value), _RETURN_MIN_USUAL_SHARE * usual)
            for value, usual in zip(_fit_values(evidence), self.usual)
        ]

    def _fit(self, evidence: Evidence) -> float:
        return math.prod(
            (max(value, 0) / usual) ** exponent
            for value, usual, exponent in zip(_fit_values(evidence), self.usual, _FIT_EXPONENTS)
            if value is not None and value < usual
        )


def _fit_values(evidence: Evidence) -> tuple[float | None, ...]:
    return max(evidence.response, evidence.recall), evidence.contrast, evidence.recent_colours


def _recognition(evidence: Evidence) -> float:
    colours = _TYPICAL_FIRST_COLOURS if evidence.first_colours is None else evidence.first_colours
    gains = _PLAIN_GAINS if evidence.likeness is None else _LEARNED_GAINS
    support = gains.recall * evidence.recall + gains.first_colours * colours
    doubt = gains.runner_up * evidence.runner_up + _SCENERY_GAIN * max(evidence.scenery - _CHANCE_SCENERY, 0)
    judged = gains.likeness * (evidence.likeness or 0) + gains.figure * evidence.figure
    return min(gains.base + support + doubt + judged, _MAX_LOG_ODDS)


def _is_recalled(evidence: Evidence) -> bool:
    return (
        evidence.recall > TRUSTED_RECALL
        if evidence.likeness is None
        else evidence.likeness > _TRUSTED_LIKENESS
    )


def _confidence(recognition: float, fit: float) -> float:
    odds = math.exp(recognition) * min(fit / _GOOD_FIT, 1) ** _LOG_FIT_GAIN
    return float(odds / (1 + odds))

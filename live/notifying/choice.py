"""What `--notify-for` means."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from live.labels import plain_label


class Choice(NamedTuple):
    """Names are plain."""

    labels: frozenset[str] = frozenset()
    regions: frozenset[str] = frozenset()
    unknown: tuple[str, ...] = ()
    """These narrow nothing, since a message too many is better than none."""

    @classmethod
    def of(cls, lists: Iterable[str], labels: Collection[str] | None, regions: Iterable[str]) -> "Choice":
        """`labels` are those that a target can have, or None if it can have any."""
        known = set(map(plain_label, regions))
        split = ([text] if plain_label(text) in known else text.split(",") for text in lists)
        names = {plain_label(name) for listed in split for name in listed} - {""}
        wanted = {name for name in names - known if labels is None or name in labels}
        return cls(frozenset(wanted), frozenset(names & known), tuple(sorted(names - known - wanted)))

    def takes_label(self, label: str | None) -> bool:
        return not self.labels or plain_label(label or "") in self.labels

    def takes_region(self, name: str | None) -> bool:
        return not self.regions or plain_label(name or "") in self.regions

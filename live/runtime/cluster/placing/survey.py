"""Keeps up with Ray's list of machines, and with which of them have this livetrack."""

import asyncio
from collections.abc import Callable
from typing import Any

import ray

from live.runtime.cluster.placing import news
from live.runtime.cluster.placing.machines import Machine
from live.runtime.cluster.version import exact_version

NODE_ID = "ray.io/node-id"


class Survey:
    def __init__(self, tell: Callable[[news.News], None]) -> None:
        self._tell, self._version = tell, exact_version()
        self.alive: list[Machine] = []
        self.unusable: set[str] = set()
        self._known: dict[str, Machine] = {}
        self._found_usable = False

    def selector(self, needs: news.Needs, avoided: set[str]) -> dict[str, str]:
        """The labels that Ray is to place a camera by."""
        excluded = self.unusable | avoided
        return ({NODE_ID: f"!in({','.join(excluded)})"} if excluded else {}) | needs.labels

    def could_hold(self, needs: news.Needs, avoided: set[str]) -> bool:
        return any(one.could_hold(needs) and one.id not in self.unusable | avoided for one in self.alive)

    async def refresh(self) -> list[Machine]:
        """Gives those that have joined."""
        self.alive = [Machine.of(node) for node in await asyncio.to_thread(ray.nodes) if node["Alive"]]
        joined = [one for one in self.alive if one.id not in self._known]
        self._known |= {one.id: one for one in joined}
        return joined

    async def locate(self, method: Any) -> Machine | None:
        """The machine of the actor whose `locate` this is, unless it has another livetrack."""
        id, version = await method.remote()
        while id not in self._known:  # it has only just joined
            await asyncio.sleep(0.1)
        if version == self._version:
            self._found_usable = True
            return self._known[id]
        self.unusable.add(id)
        has = f"version {version} of livetrack" if version else "no livetrack, or too old a version"
        text = f"The machine {self._known[id].name} has {has}, and this one has {self._version}."
        if self._found_usable or any(one.cpus and one.id not in self.unusable for one in self.alive):
            self._tell(news.UnusableMachine(f"{text} To use it, install the same and start Ray there again."))
        else:
            self._tell(news.UnusableCluster(f"{text} Install the same on each."))
        return None

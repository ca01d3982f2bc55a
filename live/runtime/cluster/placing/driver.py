"""The Ray driver: one actor a camera, which Ray places and restarts. Each start gets the next generation."""

import asyncio
import contextlib
import itertools
import logging
import os
import signal
import sys
import time
from collections import defaultdict
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

import msgspec
import ray
from ray.exceptions import AuthenticationError, RayError
from setproctitle import setproctitle

from live.errors import InputError, NotYet
from live.runtime.child import send
from live.runtime.cluster.placing import actor, news
from live.runtime.cluster.placing.machines import Machine, why_unplaced
from live.runtime.cluster.placing.survey import NODE_ID, Survey
from live.runtime.cluster.protocol import STANDBY, Invitation
from live.runtime.supervisor.fork_client import STOP_SIGNALS
from live.times import Backoff

_SURVEY_SECONDS = 1.0
_RESTART_SECONDS = 1.0
_SLOW_SECONDS = 30.0  # without a place, though there seems to be room
_FINISH_SECONDS = 12.0
_MOST_FAILURES, _STEADY_SECONDS = 5, 30.0  # starts in a row that end sooner than this

ray.cloudpickle.register_pickle_by_value(actor)
_Actor: Any = ray.remote(max_concurrency=3)(actor.CameraActor)


class Driver:
    def __init__(self, connection: Connection, plan: news.Plan) -> None:
        self._connection, self._plan, self._tell = connection, plan, partial(send, connection)
        self._survey = Survey(self._tell)
        self._places: dict[str, str] = {}  # the machine's id, by camera
        self._waiting_since: dict[str, float] = {}
        self._explained: dict[str, str] = {}
        self._settled = asyncio.Event()  # once each camera has had a place, or has none to expect

    async def run(self) -> None:
        """Ends the process when the launcher has gone, and its cameras with it."""
        async with asyncio.TaskGroup() as tasks:
            kept = {one.camera: tasks.create_task(self._keep(one)) for one in self._plan.cameras}
            tasks.create_task(self._watch_machines(tasks))
            with contextlib.suppress(EOFError, ConnectionError):
                while True:
                    data = await asyncio.to_thread(self._connection.recv_bytes)
                    kept[msgspec.msgpack.decode(data, type=news.Release).camera].cancel()
            for task in kept.values():
                if not task.cancelling():
                    task.cancel()
            await asyncio.wait(kept.values())
            os._exit(0)

    async def _keep(self, needs: news.Needs) -> None:
        """Until the launcher releases the camera. A machine on which it keeps failing is left for another."""
        generations, avoided = itertools.count(STANDBY + 1), set[str]()
        rounds = Backoff(5, 300, steady=600)  # of every machine that could hold it
        while True:
            selector, failures = self._survey.selector(needs, avoided), 0
            handle = _Actor.options(
                num_cpus=needs.cpus, label_selector=selector, scheduling_strategy="SPREAD", max_restarts=-1
            ).remote()
            try:
                while failures < _MOST_FAILURES and (machine := await self._wait_for_place(needs, handle)):
                    generation, began = next(generations), time.monotonic()
                    cause = await self._run_once(needs, handle, machine, generation)
                    failures = failures + 1 if cause and time.monotonic() < began + _STEADY_SECONDS else 0
                    if leaves := failures == _MOST_FAILURES:
                        avoided.add(machine.id)
                    if is_stuck := leaves and not self._survey.could_hold(needs, avoided):
                        avoided.clear()
                    self._tell(news.Lost(needs.camera, generation, _why_lost(machine, cause), is_stuck))
                    await asyncio.sleep(rounds.fail() if is_stuck else _RESTART_SECONDS)
            finally:
                ray.kill(handle)
            await asyncio.sleep(_RESTART_SECONDS)

    async def _wait_for_place(self, needs: news.Needs, handle: Any) -> Machine | None:
        """None if this actor will not do."""
        self._waiting_since[needs.camera] = time.monotonic()
        try:
            return await self._survey.locate(handle.locate.options(max_task_retries=-1))
        except RayError as error:
            self._tell(news.Unplaced(needs.camera, f"Ray cannot start it: {one_line(error)}"))
            await asyncio.sleep(_SLOW_SECONDS)
            return None
        finally:
            del self._waiting_since[needs.camera]
            self._explained.pop(needs.camera, None)

    async def _run_once(
        self, needs: news.Needs, handle: Any, machine: Machine, generation: int
    ) -> str | None:
        """Why its process ended; None if its actor was lost."""
        self._places[needs.camera] = machine.id
        running = handle.run.remote(self._invitation(needs, machine, generation))
        try:
            return str(await running).removesuffix(".")
        except RayError:
            return None
        except asyncio.CancelledError:  # its recordings are finished before its actor is killed
            with contextlib.suppress(RayError, TimeoutError):
                await asyncio.wait_for(running, _FINISH_SECONDS)
            raise
        finally:
            del self._places[needs.camera]

    async def _watch_machines(self, tasks: asyncio.TaskGroup) -> None:
        while True:
            with contextlib.suppress(RayError):  # if the head stays away, Ray ends this process
                for machine in await self._survey.refresh():
                    if machine.cpus:
                        tasks.create_task(self._prepare(machine))
                self._explain_waiting()
            await asyncio.sleep(_SURVEY_SECONDS)

    def _explain_waiting(self) -> None:
        reserved: defaultdict[str, float] = defaultdict(float)
        for needs in self._plan.cameras:
            reserved[self._places.get(needs.camera, "")] += needs.cpus
        unexplained = 0
        for needs in self._plan.cameras:
            if since := self._waiting_since.get(needs.camera):
                reason = why_unplaced(needs, self._survey.alive, self._survey.unusable, reserved)
                if not reason and time.monotonic() > since + _SLOW_SECONDS:
                    reason = "Ray has not placed it yet. Other jobs may have reserved the cpus."
                if reason and reason != self._explained.get(needs.camera):
                    self._explained[needs.camera] = reason
                    self._tell(news.Unplaced(needs.camera, reason))
                unexplained += not reason
        if not unexplained:
            self._settled.set()

    async def _prepare(self, machine: Machine) -> None:
        """Checks a machine's version, and compiles there for the cameras that may move to it."""
        handle = _Actor.options(num_cpus=0, label_selector={NODE_ID: machine.id}).remote()
        with contextlib.suppress(RayError):
            if await self._survey.locate(handle.locate):
                await self._settled.wait()
                compiled: set[str | None] = {None}
                for needs in self._plan.cameras:
                    compiled |= {one.kernels for one in self._cameras_on(machine)}
                    if needs.kernels not in compiled and machine.could_hold(needs):
                        compiled.add(needs.kernels)
                        await handle.run.remote(self._invitation(needs, machine, STANDBY))
        ray.kill(handle)

    def _cameras_on(self, machine: Machine) -> list[news.Needs]:
        return [one for one in self._plan.cameras if self._places.get(one.camera) == machine.id]

    def _invitation(self, needs: news.Needs, machine: Machine, generation: int) -> bytes:
        return msgspec.json.encode(Invitation(self._plan.gateway, needs.camera, generation, machine.name))


def _why_lost(machine: Machine, cause: str | None) -> str:
    return f"It stopped on {machine.name}: {cause}." if cause else f"It was lost on {machine.name}."


def join(address: str) -> news.Joined:
    """Connects to the cluster, and puts Ray's refusals in one line."""
    try:
        ray.init(address, log_to_driver=False, logging_level=logging.ERROR)
    except AuthenticationError:
        raise InputError(
            f"This machine lacks the token of Ray at {address}. Copy ~/.ray/auth_token from its head, "
            "or set RAY_AUTH_MODE=disabled if it has none."
        ) from None
    except Exception as error:  # Ray has no kinds for these
        raise NotYet(_explained(address, error)) from None
    own = ray.get_runtime_context().get_node_id()
    node = next(node for node in ray.nodes() if node["NodeID"] == own)
    return news.Joined(node["NodeManagerAddress"], Machine.of(node).name)


def one_line(error: BaseException) -> str:
    return " ".join(str(error).split())[:300]


def _explained(address: str, error: Exception) -> str:
    if "No node info found" in str(error.__cause__):
        return f"This machine is not in the cluster. Join it with: ray start --address {address} --num-cpus 0"
    if isinstance(error, ConnectionError) and address == "auto":
        return "No Ray cluster runs on this machine. Start one with `ray start`, or give its head's address."
    if isinstance(error, ConnectionError):
        return f"What answers at {address} is not a Ray head."
    return f"Cannot join the cluster at {address}: {one_line(error)}"


def main() -> None:
    connection, address = Connection(int(sys.argv[1])), sys.argv[2]
    try:
        send(connection, join(address))
        setproctitle("livetrack driver")
        for number in STOP_SIGNALS:  # one may go to every process, and only the launcher may act on it
            signal.signal(number, signal.SIG_IGN)
        plan = msgspec.msgpack.decode(connection.recv_bytes(), type=news.Plan)
        # Not `asyncio.run`, which on an error would wait for the thread that reads the launcher.
        asyncio.new_event_loop().run_until_complete(Driver(connection, plan).run())
    except InputError as error:
        send(connection, news.UnusableCluster(str(error), isinstance(error, NotYet)))
    except ExceptionGroup as group:
        send(connection, news.UnusableCluster(f"Ray failed: {one_line(group.exceptions[0])}", may_mend=True))
    os._exit(1)


if __name__ == "__main__":
    main()

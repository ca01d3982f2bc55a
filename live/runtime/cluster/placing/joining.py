"""Connects a driver to its cluster, and puts Ray's refusals in one line."""

import logging

import ray
from ray.exceptions import AuthenticationError

from live.errors import InputError
from live.runtime.cluster.placing.machines import Machine
from live.runtime.cluster.placing.news import Joined


def join(address: str) -> Joined:
    try:
        ray.init(address, log_to_driver=False, logging_level=logging.ERROR)
    except AuthenticationError:
        raise InputError(
            f"This machine lacks the token of Ray at {address}. Copy ~/.ray/auth_token from its head, "
            "or set RAY_AUTH_MODE=disabled if it has none."
        ) from None
    except Exception as error:  # Ray has no kinds for these
        raise InputError(_explained(address, error)) from None
    own = ray.get_runtime_context().get_node_id()
    node = next(node for node in ray.nodes() if node["NodeID"] == own)
    return Joined(node["NodeManagerAddress"], Machine.of(node).name)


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

"""The import rules of docs/architecture.md."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
METHODS = ("live.motion", "live.tracking", "live.contour", "live.measure", "live.learning", "live.scoring")
MACHINERY = (
    *("live.runtime", "live.cli", "live.viewer", "live.bus"),
    *("zmq", "socket", "subprocess", "multiprocessing", "threading", "asyncio", "signal", "aiohttp"),
)


def within(name, packages):
    return any(f"{name}.".startswith(f"{package}.") for package in packages)


def imports(source, module):
    """Every dotted name that a module imports, inside functions too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            home = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            yield from (f"{home}.{alias.name}" for alias in node.names)


def forbidden(source, module):
    for name in imports(source, module):
        if within(module, METHODS) and within(name, MACHINERY) and not within(name, ["live.bus.messages"]):
            yield name
        if within(name, ["tests", "pickle"]) or (within(module, ["live"]) and within(name, ["nodes"])):
            yield name
        if within(name, ["live.cli"]) and not within(module, ["live.cli"]):
            yield name
        if within(module, ["live.bus"]) and within(name, ["live.runtime", "live.viewer", *METHODS]):
            yield name


def test_every_module_keeps_the_rules():
    paths = [path for folder in ("live", "nodes") for path in (ROOT / folder).rglob("*.py")]
    modules = {".".join(path.relative_to(ROOT).with_suffix("").parts): path.read_text() for path in paths}
    assert "live.motion.sad" in modules
    assert not [(module, name) for module, source in modules.items() for name in forbidden(source, module)]


@pytest.mark.parametrize(
    ("module", "source"),
    [
        ("live.runtime.table", "from nodes import capture"),
        ("live.tracking.fused", "def step():\n    import zmq"),
        ("live.measure.heights", "from ..bus import link"),
        ("live.bus.ring", "import live.runtime.loop"),
    ],
)
def test_a_broken_rule_is_noticed(module, source):
    assert list(forbidden(source, module))

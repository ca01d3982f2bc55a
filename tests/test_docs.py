"""The manual against the tree and the commands."""

import re
from pathlib import Path

import click

from live.cli.main import livetrack

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def flags(command):
    found = {param.opts[0] for param in command.params if isinstance(param, click.Option)}
    if isinstance(command, click.Group):
        found = found.union(*(flags(command.get_command(None, name)) for name in command.list_commands(None)))
    return found


def test_every_link_leads_somewhere():
    broken = []
    for page in PAGES:
        for path, anchor in re.findall(r"\]\(([^:)#]*)#?([^:)]*)\)", page.read_text()):
            target = page.parent / (path or page.name)
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert not broken


def test_every_flag_is_in_the_manual():
    named = {flag for page in PAGES for flag in re.findall(r"--[a-z-]+", page.read_text())}
    assert flags(livetrack) - named == {"--version"}

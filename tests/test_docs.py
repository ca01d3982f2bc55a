"""The manual against the tree and the commands. `python -m tests.test_docs` rewrites settings.md."""

import re
from pathlib import Path

import click

from live.cli.main import livetrack
from live.cli.options import described, spellings
from live.runtime.settings.camera import CameraSettings, Launch, settings_of

ROOT = Path(__file__).parents[1]
SETTINGS_PAGE = ROOT / "docs/settings.md"
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def flags(command):
    found = {param.opts[0] for param in command.params if isinstance(param, click.Option)}
    if isinstance(command, click.Group):
        found = found.union(*(flags(command.get_command(None, name)) for name in command.list_commands(None)))
    return found


def settings_page():
    text = SETTINGS_PAGE.read_text().partition("## ")[0]
    for title, model in (
        ("For each camera", CameraSettings),
        ("For the whole run, at the top of a file", Launch),
    ):
        text += f"## {title}\n\n| setting | what it does |\n|---|---|\n"
        for one in settings_of(model):
            shown = one.name if one.flag.value is None else f"{spellings(one)[0]} {one.flag.value}".strip()
            text += "| `{}` | {} |\n".format(shown.replace("|", "\\|"), described(one))
        text += "\n"
    return text.removesuffix("\n")


def test_the_table_of_settings_is_the_models():
    assert SETTINGS_PAGE.read_text() == settings_page()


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


if __name__ == "__main__":
    SETTINGS_PAGE.write_text(settings_page())

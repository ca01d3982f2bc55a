"""The entry point: finds the command, and turns errors into one line and an exit status."""

import errno
import gc
import os
import sys

import click

from live.errors import NO_OPENCV, InputError, RunError, unknown
from live.table import load

COMMANDS = (
    "demo",
    "find",
    "run",
    "launch",
    "echo",
    "status",
    "report",
    "target",
    "calibrate",
    "height",
    "learn",
    "eval",
    "export",
    "notify",
    "keys",
    "trust",
)


class Commands(click.Group):
    """Imports only the command that is called, so that `echo` never loads OpenCV."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in COMMANDS:
            raise unknown("command", cmd_name, COMMANDS)
        command: click.Command = load(f"live.cli.{cmd_name}:command")
        command.short_help = command.get_short_help_str(sys.maxsize)  # wrapped in the list, not cut short
        return command


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="livetrack")
def livetrack() -> None:
    """Follows things in live video, on an ordinary CPU. Try `livetrack demo`."""


def main() -> None:
    try:
        status = livetrack(standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        status = _complain(error.format_message(), 2)
    except click.ClickException as error:
        status = _complain(f"livetrack: {error.format_message()}", 2)
    except (InputError, RunError) as error:
        status = _complain(f"livetrack: {error}", error.exit_status)
    except ImportError as error:
        if error.name != "cv2" and "libGL" not in str(error):
            raise
        status = _complain(f"livetrack: {NO_OPENCV} ({error})", 1)
    except (click.Abort, KeyboardInterrupt):
        status = 0
    except BrokenPipeError:
        _drop_output()
        status = 0
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        _drop_output()
        status = _complain(f"livetrack: Cannot finish writing: {error.strerror}.", 1)
    gc.freeze()  # a last collection would take a tenth of a quick command's time
    sys.exit(status or 0)


def _drop_output() -> None:
    """Python would otherwise try again to write it as it exits, and complain."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _complain(text: str, status: int) -> int:
    from live.video.sources.location import Location

    for word in sys.argv[1:]:
        text = Location(word.partition("=")[2] if word.startswith("--") else word).scrub(text)
    click.echo(text, err=True)
    return status

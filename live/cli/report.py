"""`livetrack report`. It imports little, because starting takes longer than answering."""

from collections.abc import Sequence
from pathlib import Path

import click

from live.errors import InputError, unknown
from live.files.saving import check_writable, save_whole
from live.files.state import StateFolder
from live.history.periods import PERIODS
from live.history.reading import FILE, cameras_in, reading
from live.history.report import COLUMNS, Question, Row, as_csv, report
from live.times import parse_time

_TEXT_COLUMNS = 4


@click.command("report")
@click.option("--state", metavar="DIR", help="The state folder, if it is not the usual one.")
@click.option("--camera", metavar="NAME", help="Only this camera.")
@click.option(
    "--from", "begin", metavar="TIME", help="From this time on, such as 2027-01-15 or 2027-01-15T08:30."
)
@click.option("--to", "end", metavar="TIME", help="Up to this time. A date means the midnight at its start.")
@click.option("--by", type=click.Choice(list(PERIODS)), default="hour", help="The period of a row (hour).")
@click.option("--out", type=click.Path(path_type=Path), metavar="FILE.csv", help="Write CSV there.")
@click.option("--overwrite", is_flag=True, help="Replace a file that is not an earlier report.")
def command(
    state: str | None,
    camera: str | None,
    begin: str | None,
    end: str | None,
    by: str,
    out: Path | None,
    overwrite: bool,
) -> None:
    """Count the crossings and visits in the history, by the hour, the quarter or the day."""
    asked = Question(
        by,
        None if begin is None else parse_time(begin, "--from"),
        None if end is None else parse_time(end, "--to"),
    )
    if asked.begin is not None and asked.end is not None and asked.end <= asked.begin:
        raise InputError("--to must be later than --from. A date means the midnight at its start.")
    if out:
        if out.suffix.lower() != ".csv":
            raise InputError(f"A report is written as CSV, so {out} must end in .csv.")
        check_writable(out, overwrite or _is_report(out))
    folder = StateFolder(state).path
    with reading(folder / FILE) as database:
        if database is None:
            raise InputError(
                f"There is no history in {folder}. It takes a run with a zone, a line or clips, "
                "and for a video file --state."
            )
        cameras = cameras_in(database)
        chosen = [one for one in cameras if camera in (None, one.name, one.title)]
        if camera is not None and not chosen:
            raise unknown("camera", camera, (one.title for one in cameras))
        rows = report(database, chosen, asked)
    if out:
        save_whole(out, as_csv(rows))
    else:
        click.echo(_table(rows))
    if not rows:
        click.echo("Nothing was counted in that time. Counting takes a zone, a line or clips.", err=True)


def _is_report(path: Path) -> bool:
    header = as_csv([])
    try:
        with path.open("rb") as file:
            return file.read(len(header)) == header
    except OSError:
        return False


def _table(rows: Sequence[Row]) -> str:
    cells = [COLUMNS, *(["" if value is None else str(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells)]
    line = "  ".join(
        f"{{:{'<' if index < _TEXT_COLUMNS else '>'}{width}}}" for index, width in enumerate(widths)
    )
    return "\n".join(line.format(*row) for row in cells)

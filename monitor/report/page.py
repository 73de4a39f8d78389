"""Puts the report together."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import jinja2

from monitor.events import STATION, Priority
from monitor.journal import wording
from monitor.journal.reader import BedRecord, JournalReader
from monitor.report import paper, trends
from monitor.report.chapter import Chapter, read_chapter
from replay.errors import InputError, printable

STRIPS = 200


def render_report(
    journal: Path, run: int | None = None, beds: Sequence[str] = (), strips: int = STRIPS
) -> str:
    """The HTML page of a journal, or of one run or some beds of it. The newest run comes first.

    At most `strips` alerts of each bed are shown with their ECG.
    """
    with JournalReader(journal) as reader:
        reader.check_choice(run, beds)
        chosen = [each for each in reversed(reader.runs()) if run in (None, each.id)]
        runs = [(each, _chapters(reader, each.id, beds, strips)) for each in chosen]
    runs = [(each, chapters) for each, chapters in runs if chapters or not beds]
    return _environment().get_template("report.html").render(name=journal.name, runs=runs)


def save_report(page: str, path: Path, journal: Path) -> None:
    """Write the page to a file that, like the journal, only its owner can read."""
    if path.exists() and path.samefile(journal):
        raise InputError(f"{path}: this is the journal; choose another file with --out")
    path.touch(mode=0o600)
    path.write_text(page, encoding="utf-8")


def _chapters(reader: JournalReader, run: int, names: Sequence[str], strips: int) -> list[Chapter]:
    beds = reader.beds(run)
    if next(reader.entries(run, beds=[STATION]), None):
        beds.append(BedRecord(run, STATION, "", 0, [], 0, 0))
    return [
        read_chapter(reader, bed, f"run{run}-bed{number}", strips)
        for number, bed in enumerate(beds, 1)
        if bed.bed in names or not names
    ]


def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        wording=wording,
        priorities=list(Priority),
        MM=paper.MM,
        WIDTH=trends.WIDTH,
        HEIGHT=trends.HEIGHT,
        from_iso=datetime.fromisoformat,
    )
    return environment

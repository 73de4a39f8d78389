"""`ecgmon report`"""

from pathlib import Path

import click

from monitor.cli import options as option
from monitor.cli.log import beds_option, journal_argument, run_option
from monitor.report.page import STRIPS, render_report, save_report


@click.command()
@journal_argument
@click.option(
    "--out",
    "-o",
    type=option.FILE,
    help="The file to write, or - for standard output.  [default: the journal's name with .html]",
)
@run_option
@beds_option
@click.option(
    "--strips",
    type=click.IntRange(min=0),
    default=STRIPS,
    show_default=True,
    metavar="N",
    help="How many alerts of each bed are shown with their ECG.",
)
def report(
    journal: Path, out: Path | None, run: int | None, beds: tuple[str, ...], strips: int
) -> None:
    """Write a JOURNAL as one HTML page, and print the page's path.

    It holds a summary, trends, the alarm timeline, and each alert's strip with its evidence.
    """
    page = render_report(journal, run, beds, strips)
    if out == Path("-"):
        click.echo(page.encode())
        return
    out = out or Path(f"{journal.stem}.html")
    save_report(page, out, journal)
    click.echo(out)

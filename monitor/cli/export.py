"""`ecgmon export`"""

from pathlib import Path

import click

from monitor.cli.log import journal_argument
from monitor.journal.listing import parse_clock


@click.command()
@journal_argument
@click.option("--bed", required=True, metavar="NAME", help="The bed.")
@click.option("--run", type=int, metavar="N", help="The run.  [default: the bed's last]")
@click.option("--from", "from_s", type=parse_clock, metavar="S", help="From this signal time on.")
@click.option("--to", "to_s", type=parse_clock, metavar="S", help="Up to this signal time.")
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="PATH",
    help="A WFDB record's name, or a file that ends in .edf.",
)
def export(
    journal: Path, bed: str, run: int | None, from_s: float | None, to_s: float | None, output: Path
) -> None:
    """Write a bed's stored ECG, with its beats and alerts, as a WFDB record or as EDF+.

    A signal time S is seconds or H:MM:SS. Sample 0 of the export lies at --from.
    """
    from monitor.journal.export import export_ecg

    for path in export_ecg(journal, bed, run, from_s, to_s, output):
        click.echo(path)

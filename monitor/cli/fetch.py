"""`ecgmon fetch`"""

from pathlib import Path

import click

from replay.errors import Complaints
from replay.files.recording import blaming
from replay.physionet.cache import cache_folder
from replay.physionet.databases import KNOWN
from replay.physionet.fetch import fetch as download


@click.command()
@click.argument("names", nargs=-1, metavar="[DATABASE[/RECORD]]...")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder to write to, for use as ECGMON_DATA.  [default: the user's cache]",
)
def fetch(names: tuple[str, ...], out: Path | None) -> int:
    """Download databases or records from PhysioNet, such as mitdb or cudb/cu01.

    Without a name, list the databases that the monitor is trained and scored on.
    """
    if not names:
        for database, title in KNOWN.items():
            click.echo(f"{database:16}{title}")
    complaints = Complaints()
    for name in names:
        with complaints.catching(), blaming(name):
            click.echo(download(name, out or cache_folder()))
    return complaints.exit_code

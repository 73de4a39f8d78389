"""`ecgmon send`"""

from pathlib import Path

import click

from monitor.cli import options as option
from replay.errors import Complaints
from replay.options import SourceOptions
from replay.producer.link import Link
from replay.stream import Patient


@click.command()
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True)
@click.option("--bed", metavar="NAME", help="The bed.  [default: the source's name]")
@option.address_option
@option.key_option
@option.station_key_option
@option.speed_option
@option.loop_option
@option.patient_option
@click.option(
    "--session",
    metavar="NAME",
    help="Go on where an earlier call with this name, for the same record and bed, stopped.",
)
@option.source_options
def send(
    sources: tuple[str, ...],
    bed: str | None,
    address: str,
    key: Path | None,
    station_key: Path | None,
    speed: float,
    loop: bool,
    patient: Patient | None,
    session: str | None,
    options: SourceOptions,
) -> int:
    """Send each SOURCE to a station: anything that `ecgmon replay` takes."""
    from replay.producer.playlist import Playlist, produce

    link, complaints = Link(address, key, station_key), Complaints()
    senders = Playlist(sources, options, speed, loop, bed, patient, session).open(complaints)
    for sender in senders:
        sender.end_is_a_fault = options.to_s is None
    produce(link, senders, complaints)
    return complaints.exit_code

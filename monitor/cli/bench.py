"""`ecgmon bench`"""

import logging

import click

from monitor.cli import options as option
from monitor.scoring.tables import table
from replay.errors import Complaints

_PARTS = ("analyze", "windows", "ward", "capacity", "memory", "dashboard")


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(_PARTS))
@click.option(
    "--seconds",
    type=click.IntRange(min=5),
    default=70,
    show_default=True,
    help="How long each ward runs; from 60 on, the 60 s window is analyzed too.",
)
@option.config_option
def bench(parts: tuple[str, ...], seconds: int, profile: str) -> int:
    """Measure speed, latency and memory on real records. All parts take about 25 minutes."""
    from monitor.lab.benchmarks.suite import Bench

    complaints = Complaints()
    for part in parts or _PARTS:
        logging.getLogger(__name__).warning("measuring: %s", part)
        with complaints.catching():
            rows = list(Bench(profile, seconds).run(part))
            click.echo(table(part, ("Measure", "Value", "Target"), rows) + "\n")
    return complaints.exit_code

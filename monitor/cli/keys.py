"""`ecgmon keys`"""

from pathlib import Path

import click

from monitor.cli import options as option
from replay.producer.link import make_keys


@click.command()
@click.argument("names", metavar="NAME...", nargs=-1, required=True, type=option.FILE)
def keys(names: tuple[Path, ...]) -> None:
    """Make a key pair for each NAME: NAME.key to hand out, and NAME.key_secret to keep.

    \b
    ecgmon keys station allowed/bed1
    ecgmon station --address tcp://0.0.0.0:7570 --key station.key_secret --allow allowed
    ecgmon send ... --address tcp://HOST:7570 --key bed1.key_secret --station-key station.key
    """
    for name in names:
        for path in make_keys(name):
            click.echo(path)

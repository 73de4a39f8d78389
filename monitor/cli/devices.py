"""`ecgmon devices`"""

import logging

import click

from replay.devices import KINDS, in_reach
from replay.errors import InputError, printable

_log = logging.getLogger(__name__)


@click.command()
@click.argument("kinds", nargs=-1, type=click.Choice(KINDS))
def devices(kinds: tuple[str, ...]) -> None:
    """List the devices in reach, of all kinds or of the named ones, by the name to replay."""
    for kind in kinds or KINDS:
        try:
            found = sorted(in_reach(kind))
        except InputError as error:
            _log.warning("%s: %s", kind, error)
            continue
        if not found:
            _log.warning("%s: none found", kind)
        for name, description in found:
            click.echo(printable(f"{name:28}  {description}"))

"""`ecgmon watch`"""

from pathlib import Path

import click

from monitor.cli import options as option
from monitor.station.terminal import has_terminal
from monitor.station.viewer import open_viewer
from monitor.station.viewer_lines import alert_lines
from replay.producer.link import Link


@click.command()
@option.address_option
@option.key_option
@option.station_key_option
@option.headless_option
@option.format_option
def watch(
    address: str, key: Path | None, station_key: Path | None, headless: bool, style: str
) -> None:
    """Open the dashboard of a running station. Closing it stops no monitoring."""
    with open_viewer(Link(address, key, station_key)) as viewer:
        if headless or style != "text" or not has_terminal():
            for line in alert_lines(viewer, style):
                click.echo(line)
        else:
            from monitor.dashboard.app import run_dashboard

            run_dashboard(viewer)

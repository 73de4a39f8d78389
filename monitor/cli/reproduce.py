"""`ecgmon reproduce`"""

import importlib
from pathlib import Path

import click

from monitor.cli.options import jobs_option

_PAPERS = ("state-space", "culprit", "occlusions", "hurst", "heart-failure")


@click.command()
@click.argument("paper", type=click.Choice(_PAPERS))
@click.option(
    "--plots",
    type=click.Path(file_okay=False, path_type=Path),
    default="plots",
    show_default=True,
    help="The folder for plots, where the paper has any.",
)
@jobs_option
def reproduce(paper: str, plots: Path, jobs: int | None) -> None:
    """Print a paper's tables beside ours, under its protocol and split by patient.

    `occlusions` streams the arteries of `culprit` through the monitor, grown on real beats.
    """
    module = importlib.import_module(f"monitor.lab.papers.{paper.replace('-', '_')}")
    for section in module.reproduce(plots, jobs):
        click.echo(f"{section}\n")

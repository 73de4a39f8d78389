"""`ecgmon simulate`"""

from pathlib import Path

import click

from replay.files.recording import blaming
from replay.options import SourceOptions
from replay.simulator import locate_scenario, scenario_names
from replay.simulator.scenario import read_scenario


@click.command()
@click.argument("scenario", required=False)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default=".",
    help="The folder to write to.  [default: the current one]",
)
@click.option("--seed", type=click.IntRange(min=0), help="Another seed than the scenario's.")
def simulate(scenario: str | None, out: Path, seed: int | None) -> None:
    """Save a SCENARIO, shipped or a file, as a WFDB record with its true annotations.

    Without one, list the shipped scenarios.
    """
    if scenario is None:
        for name in scenario_names():
            click.echo(f"{name:10}{read_scenario(locate_scenario(name)).description}")
        return
    from replay.simulator.export import save_record
    from replay.simulator.simulation import Simulation
    from replay.sources import open_recording

    with blaming(scenario):
        path = locate_scenario(scenario.removeprefix("sim:"))
        simulation = Simulation(path, SourceOptions(), open_recording, seed)
        click.echo(save_record(simulation, out))

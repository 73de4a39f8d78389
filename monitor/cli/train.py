"""`ecgmon train`"""

import importlib
import importlib.util
from pathlib import Path

import click

from monitor.cli.options import jobs_option

# In the order in which they depend on each other.
_MODELS = (
    "wave-network",
    "beats",
    "af",
    "ventricular",
    "state-space",
    "ischemia",
    "verdict",
    "arrhythmia",
    "heart-failure",
)
_NEED_TORCH = ("wave-network",)


@click.command()
@click.argument("models", nargs=-1, type=click.Choice(_MODELS))
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="models",
    show_default=True,
    help="The folder to write to.",
)
@jobs_option
def train(models: tuple[str, ...], out: Path, jobs: int | None) -> None:
    """Rebuild the named models, or all, from the data: seeded, each with its card."""
    for name in models or _MODELS:
        if not models and name in _NEED_TORCH and not importlib.util.find_spec("torch"):
            click.echo(f"{name} is left out: it needs PyTorch, from the extra `train`", err=True)
            continue
        module = importlib.import_module(f"monitor.lab.training.{name.replace('-', '_')}")
        for model in module.train(jobs):
            path = out / f"{model.card.name}.npz"
            model.save(path)
            click.echo(f"{path}: {model.id}")
            for measure, score in model.card.scores.items():
                click.echo(f"  {measure}: {score}")

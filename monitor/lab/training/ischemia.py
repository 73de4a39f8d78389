"""The two models of the ischemia analyzer."""

from collections.abc import Iterator

from monitor.config.profile import load_config
from monitor.lab.training.culprit import train_culprit
from monitor.lab.training.waves import train_waves
from monitor.learning.model_file import Model


def train(jobs: int | None) -> Iterator[Model]:
    """The delineator from LUDB, and the localiser from the STAFF III table."""
    yield train_waves(load_config(), jobs)
    yield train_culprit()

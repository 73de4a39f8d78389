"""Loads a profile: the shipped defaults, with a user's file or a shipped profile laid over them."""

import graphlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import model_validator

from monitor.config.alarms import AlarmRule
from monitor.config.arrhythmia import ArrhythmiaSettings
from monitor.config.beats import BeatSettings
from monitor.config.heart_failure import HeartFailureSettings
from monitor.config.ischemia import IschemiaSettings
from monitor.config.rate import RateSettings
from monitor.config.rhythm import RhythmSettings
from monitor.config.station import StationSettings
from monitor.config.technical import TechnicalSettings
from monitor.config.ventricular import VentricularSettings
from monitor.events import Kind
from monitor.learning.model_file import Model, load_model
from replay.errors import InputError
from replay.toml_file import SHIPPED_CONFIGS, Section, read_toml, validate

Table = dict[str, Any]


class Config(Section):
    """A whole profile. A key named `model` or `*_model` holds a model's name or path."""

    version: Literal[1]
    beats: BeatSettings
    technical: TechnicalSettings
    ventricular: VentricularSettings
    rate: RateSettings
    rhythm: RhythmSettings
    ischemia: IschemiaSettings
    arrhythmia: ArrhythmiaSettings
    heart_failure: HeartFailureSettings
    station: StationSettings
    alarms: dict[Kind, AlarmRule]

    @model_validator(mode="after")
    def _no_alarms_hide_each_other(self) -> Self:
        hides = {kind: rule.hides for kind, rule in self.alarms.items()}
        try:
            graphlib.TopologicalSorter(hides).prepare()
        except graphlib.CycleError as error:
            circle = " hides ".join(reversed(error.args[1]))
            raise ValueError(f"alarms must not hide each other: {circle}") from error
        return self

    def models(self) -> list[Model]:
        """The models that this profile names."""
        references = [table[key] for table, key in _model_keys(self.model_dump())]
        return [load_model(reference) for reference in dict.fromkeys(references)]

    def changed(self, **sections: Table) -> "Config":
        """A copy with some keys changed, as in `config.changed(rate={"asystole_s": 3})`."""
        return validate(Config, _overlay(self.model_dump(mode="json"), sections), "config")


def load_config(profile: str | Path = "default") -> Config:
    """Load a TOML file, or a shipped profile by its name."""
    path = _locate(profile)
    changes = read_toml(path)
    for table, key in _model_keys(changes):
        if table[key].endswith(".npz"):
            table[key] = str((path.parent / table[key]).resolve())
    config = validate(Config, _overlay(_defaults(), changes), profile)
    config.models()  # A missing model is bad input now, not a failure in a worker later.
    return config


def _defaults() -> Table:
    table = read_toml(SHIPPED_CONFIGS / "default.toml")
    for part in sorted(SHIPPED_CONFIGS.glob("default/*.toml")):
        table = _overlay(table, read_toml(part))
    return table


def _locate(profile: str | Path) -> Path:
    shipped = {path.stem: path for path in sorted(SHIPPED_CONFIGS.glob("*.toml"))}
    if str(profile) in shipped:
        return shipped[str(profile)]
    if Path(profile).exists():
        return Path(profile)
    raise InputError(f"{profile}: no such config file or profile ({', '.join(shipped)})")


def _overlay(base: Table, changes: Table) -> Table:
    merged = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _overlay(base[key], value) if both_tables else value
    return merged


def _model_keys(table: Table) -> Iterator[tuple[Table, str]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _model_keys(value)
        elif isinstance(value, str) and key.rpartition("_")[2] == "model":
            yield table, key

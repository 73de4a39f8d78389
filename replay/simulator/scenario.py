"""The scenario file."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from replay.leads import STANDARD_LEADS, canonical_lead
from replay.simulator.rhythms import RHYTHMS
from replay.stream import MAX_FS_HZ
from replay.toml_file import Section, read_toml, validate

MAX_SPLICE_S = 3600
MAX_STEP_S = 30 * 86_400
_OF_THE_HEART = {"rhythm", "rate_bpm", "occlusion", "qtc_ms"}


def _known_rhythm(name: str) -> str:
    if name.lower().replace("_", "-") not in RHYTHMS:
        raise ValueError(f"{name} is none of {', '.join(RHYTHMS)}")
    return name.lower().replace("_", "-")


def _standard_lead(name: str) -> str:
    if canonical_lead(name) not in STANDARD_LEADS:
        raise ValueError(f"{name} is none of {', '.join(STANDARD_LEADS)}")
    return canonical_lead(name)


def _artery(name: object) -> object:
    return {"lad": "LAD", "rca": "RCA", "lcx": "LCx"}.get(str(name).lower(), name)


def _all_or_none(leads: object) -> object:
    return (STANDARD_LEADS if leads else ()) if isinstance(leads, bool) else leads


Leads = tuple[Annotated[str, AfterValidator(_standard_lead)], ...]


class Step(Section):
    """A stretch of time in which the patient's state is the same."""

    duration_s: float = Field(ge=0.1, le=MAX_STEP_S)
    rhythm: Annotated[str, AfterValidator(_known_rhythm)] = "sinus"
    rate_bpm: float | None = Field(default=None, ge=15, le=300)
    occlusion: Annotated[Literal["LAD", "RCA", "LCx"] | None, BeforeValidator(_artery)] = None
    qtc_ms: float | None = Field(default=None, ge=280, le=650)
    pacer_bpm: float | None = Field(default=None, ge=30, le=180)
    """The rate of pacing pulses that capture nothing, whatever the heart does."""
    lead_off: Annotated[Leads, BeforeValidator(_all_or_none)] = ()
    motion_mv: float = Field(default=0.0, ge=0, le=10)
    record: str | None = None
    """A real record to play in place of the simulated heart."""
    from_s: float = Field(default=0.0, ge=0)

    @model_validator(mode="after")
    def _record_or_rhythm(self) -> Self:
        if self.record is None and "from_s" in self.model_fields_set:
            raise ValueError("from_s needs a record")
        if self.record is not None and _OF_THE_HEART & self.model_fields_set:
            raise ValueError("a step with a record takes no rhythm, rate_bpm, occlusion or qtc_ms")
        if self.record is not None and self.duration_s > MAX_SPLICE_S:
            raise ValueError(f"a step with a record lasts at most {MAX_SPLICE_S} s")
        return self


class Scenario(Section):
    """A patient, and what happens to them."""

    version: Literal[1] = 1
    description: str = ""
    expect: tuple[str, ...] = ()
    """The alerts that it is meant to raise. The monitor never sees them."""
    seed: int = Field(default=0, ge=0)
    fs: int = Field(default=250, ge=100, le=MAX_FS_HZ)
    leads: Leads = Field(default=STANDARD_LEADS, min_length=1)
    breaths_per_min: float = Field(default=14, ge=4, le=60)
    noise_mv: float = Field(default=0.008, ge=0.001, le=2)
    pulse_mv: float = Field(default=10, ge=0, le=1000)
    """The height of a pacing pulse in lead II."""
    pulse_ms: float = Field(default=0.5, ge=0.05, le=3)
    steps: tuple[Step, ...] = Field(min_length=1)


def read_scenario(path: Path) -> Scenario:
    """Read and check a scenario file."""
    return validate(Scenario, read_toml(path), path)

"""The limits of the asystole and heart rate alarms."""

from typing import Annotated, Self

from pydantic import Field, PositiveFloat, model_validator

from replay.toml_file import Section

_Bpm = Annotated[float, Field(ge=10, le=350)]
_Beats = Annotated[int, Field(ge=3, le=100)]


class RateSettings(Section):
    """The `[rate]` table."""

    asystole_s: float = Field(ge=2, le=20)
    still_mv: PositiveFloat
    restless_asystole_s: PositiveFloat
    overload_mv: PositiveFloat
    asystole_from_beat_times: bool
    capture_s: float = Field(ge=0.1, le=1)
    unpaced_intervals: float = Field(gt=1, le=5)
    extreme_bradycardia_bpm: _Bpm
    extreme_bradycardia_beats: _Beats
    bradycardia_bpm: _Bpm
    bradycardia_beats: _Beats
    tachycardia_bpm: _Bpm
    tachycardia_beats: _Beats
    extreme_tachycardia_bpm: _Bpm
    extreme_tachycardia_beats: _Beats

    @model_validator(mode="after")
    def _slow_is_below_fast(self) -> Self:
        slow_bpm = max(self.extreme_bradycardia_bpm, self.bradycardia_bpm)
        if slow_bpm >= min(self.tachycardia_bpm, self.extreme_tachycardia_bpm):
            raise ValueError("the bradycardia limits must lie below the tachycardia limits")
        return self

"""The limits of a live station."""

from pydantic import Field, PositiveFloat, PositiveInt

from replay.toml_file import Section


class StationSettings(Section):
    """The `[station]` table."""

    max_beds: PositiveInt
    max_buffer_mb: PositiveInt
    fast_workers: int = Field(ge=1, le=64)
    slow_workers: int = Field(ge=1, le=64)
    signal_lost_s: PositiveFloat
    worker_silent_s: PositiveFloat
    worker_restart_s: PositiveFloat
    max_lag_s: PositiveFloat
    alarm_pause_s: PositiveFloat
    strip_before_s: float = Field(ge=1, le=40)
    strip_after_s: float = Field(ge=0, le=10)
    store_ecg: bool
    keep_ecg_h: PositiveFloat
    max_ecg_mb: PositiveFloat

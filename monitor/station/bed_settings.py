"""A bed's own settings: how users change them, and the profile that they lead to."""

import functools
from typing import Any, assert_never

from monitor.config.profile import Config
from monitor.config.station import LIMITS, BedSettings, Limit
from monitor.journal.wording import title
from monitor.station.messages import SetLimit, SetPatient, Standby, SwitchKind
from replay.errors import InputError
from replay.toml_file import validate


class BedConfigs:
    """Lays beds' settings over a station's profile. Beds that are set alike share the result."""

    def __init__(self, profile: Config) -> None:
        self.profile = profile
        self._cached = functools.lru_cache(maxsize=256)(self._apply)

    def of(self, settings: BedSettings) -> Config:
        """The profile of a bed. Raises InputError for limits that make no sense."""
        return self._cached(settings.model_dump_json(exclude={"standby", "discharged"}))

    def limits(self, settings: BedSettings) -> dict[Limit, float]:
        """All limits that a bed can have of its own, as they are in force."""
        config = self.of(settings)
        return {name: getattr(getattr(config, table), key) for name, (table, key) in LIMITS.items()}

    def check_profile(self) -> None:
        """Refuse a profile that gives some bed limits which make no sense."""
        for bed, settings in self.profile.station.beds.items():
            try:
                self.of(settings)
            except InputError as error:
                raise InputError(f"station.beds.{bed}: {error}") from error

    def _apply(self, settings_json: str) -> Config:
        settings = BedSettings.model_validate_json(settings_json)
        changes: dict[str, dict[str, Any]] = {}
        for name, value in settings.limits.items():
            table, key = LIMITS[name]
            changes.setdefault(table, {})[key] = value
        for kind in (*settings.off, *settings.on):
            changes.setdefault("alarms", {})[kind.value] = {"enabled": kind in settings.on}
        config = self.profile.for_patient(settings.patient)
        if change_mv := settings.limits.get("st_change_mv"):  # An episode's end moves along.
            share = config.ischemia.return_mv / config.ischemia.change_mv
            changes["ischemia"]["return_mv"] = share * change_mv
        try:
            return config.changed(**changes) if changes else config
        except InputError as error:
            raise InputError(str(error).removeprefix("config: ")) from error


def changed_settings(
    settings: BedSettings, change: SetLimit | SetPatient | SwitchKind | Standby, profile: Config
) -> tuple[BedSettings, str]:
    """The settings after a user's change, and that change in words."""
    table = settings.model_dump()
    match change:
        case SetLimit(name=name, value=None):
            table["limits"].pop(name, None)
            summary = f"Limit {name} back to the profile's"
        case SetLimit(name=name, value=value):
            table["limits"][name] = value
            summary = f"Limit {name} set to {value:g}"
        case SetPatient(patient=patient):
            table |= {"patient": patient, "limits": {}}
            summary = f"Patient category set to {patient}"
        case SwitchKind(kind=kind, on=on):
            table |= {key: [each for each in table[key] if each != kind] for key in ("on", "off")}
            if on != profile.alarms[kind].enabled:
                table["on" if on else "off"].append(kind)
            summary = f"{title(kind)} switched {'on' if on else 'off'}"
        case Standby(on=on):
            table["standby"] = on
            summary = "Standby" if on else "Monitoring resumed"
        case _:
            assert_never(change)
    return validate(BedSettings, table, "settings"), summary

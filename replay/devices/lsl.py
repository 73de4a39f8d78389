"""A stream of Lab Streaming Layer: `lsl:NAME`, where the name may also be the stream's type."""

import contextlib
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from replay.devices.device import POLL_S, Device, Packet
from replay.errors import InputError, import_extra
from replay.files.channels import choose_channels, listed, names_ecg
from replay.files.scale import Scale, Size, find_scale
from replay.leads import unique_leads
from replay.options import SourceOptions
from replay.stream import MAX_NAME_LENGTH, StreamInfo
from replay.units import MV_PER_UNIT, find_unit

_PATIENCE_S = 5.0
_CONNECT_S = 1.0
_CONFIG_FILES = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")


class LslStream(Device):
    """It must be there at the start. If it goes away later, it is joined again when it is back."""

    def __init__(self, name: str, options: SourceOptions) -> None:
        super().__init__(name, options)
        self._lsl = _import_pylsl()
        self._wanted = name.removeprefix("lsl:") or "ECG"
        self._resolver = self._lsl.ContinuousResolver()
        self._inlet: Any = None
        self._uid = ""
        self._shape: tuple[str, str, int, float] | None = None
        deadline = time.monotonic() + _PATIENCE_S
        while not (stream := self._connect()):
            if time.monotonic() > deadline:
                seen = listed([stream.name() for stream in self._resolver.results()])
                raise InputError(f"no LSL stream has this name or type; found: {seen or 'none'}")
        if stream.channel_format() == self._lsl.cf_string:
            raise InputError("the stream holds text, not samples")
        if not (fs := options.fs or stream.nominal_srate()):
            raise InputError("the stream states no sampling rate; pass --fs HZ")
        self._shape = _shape(stream)

        labels, kinds, units = _describe_channels(stream)
        asked = options.leads or ()
        if len(asked) == len(labels) and not any(map(names_ecg, labels)):
            labels = ["" if lead.isdecimal() else lead for lead in asked]
            self._chosen = list(range(len(labels)))
        elif not asked and any(map(names_ecg, kinds)):
            self._chosen = [place for place, kind in enumerate(kinds) if names_ecg(kind)]
        else:
            names = [label or kind for label, kind in zip(labels, kinds, strict=True)]
            self._chosen = choose_channels(name, names, units, options)
        self._units = [find_unit(options.unit or units[place]) for place in self._chosen]
        if calibrated := all(unit in MV_PER_UNIT for unit in self._units):
            self._scale = self._find_scale(None)
        leads = unique_leads(labels[place] for place in self._chosen)
        bed = stream.name()[:MAX_NAME_LENGTH]
        self.info = StreamInfo(bed, fs, leads, calibrated, round(options.from_s * fs) / fs)

    def _find_scale(self, size: Size | None) -> Scale:
        return find_scale(self._name, self._units, size)

    def _connect(self) -> Any:
        """Try once to join the stream, and give its full description if that worked."""
        for stream in sorted(self._resolver.results(), key=lambda s: s.name() != self._wanted):
            if self._is_wanted(stream):
                inlet = self._lsl.StreamInlet(stream, recover=False)
                with contextlib.suppress(RuntimeError):  # pylsl's lost and timeout errors
                    described = inlet.info(_CONNECT_S)
                    inlet.open_stream(_CONNECT_S)
                    self._inlet, self._uid = inlet, stream.uid()
                    return described
        time.sleep(POLL_S)
        return None

    def _is_wanted(self, stream: Any) -> bool:
        if self._shape is None:
            return self._wanted.lower() in (stream.name().lower(), stream.type().lower())
        return _shape(stream) == self._shape

    def _has_successor(self) -> bool:
        """liblsl does not always tell that an outlet has closed, but the next has another id."""
        uids = {stream.uid() for stream in self._resolver.results() if self._is_wanted(stream)}
        return bool(uids - {self._uid})

    def _receive(self) -> Iterator[Packet]:
        connection, heard_at = 0, time.monotonic()
        while True:
            rows, stamps_s, is_lost = [], [], False
            try:
                if self._inlet is not None or self._connect():
                    rows, stamps_s = self._inlet.pull_chunk(timeout=POLL_S, max_samples=4096)
            except RuntimeError:
                is_lost = True
            if len(rows):
                heard_at = time.monotonic()
            elif is_lost or (time.monotonic() - heard_at > _CONNECT_S and self._has_successor()):
                self._inlet, connection = None, connection + 1
            raw = np.array(rows, float)[:, self._chosen] if len(rows) else self._nothing()
            yield Packet(np.where(np.isfinite(raw), raw, np.nan), np.array(stamps_s), connection)


connect = LslStream


def in_reach() -> Iterator[tuple[str, str]]:
    """The streams that liblsl finds within a second."""
    for stream in _import_pylsl().resolve_streams(_CONNECT_S):
        shape = f"{stream.channel_count()} channels at {stream.nominal_srate():g} Hz"
        yield f"lsl:{stream.name()}", f"{stream.type()}, {shape}"


def _shape(stream: Any) -> tuple[str, str, int, float]:
    """What a stream that comes back must share with the lost one, not to be another patient's."""
    return stream.name(), stream.source_id(), stream.channel_count(), stream.nominal_srate()


def _describe_channels(stream: Any) -> tuple[list[str], list[str], list[str]]:
    """The label, type and unit of each channel; empty where they are not given."""
    labels, kinds, units = [], [], []
    channel = stream.desc().child("channels").child("channel")
    for _ in range(stream.channel_count()):
        labels.append(channel.child_value("label"))
        kinds.append(channel.child_value("type"))
        units.append(channel.child_value("unit"))
        channel = channel.next_sibling()
    return labels, kinds, units


def _import_pylsl() -> Any:
    pylsl = import_extra("pylsl", "lsl", "pylsl")
    configured = os.environ.get("LSLAPICFG") or any(
        Path(file).expanduser().exists() for file in _CONFIG_FILES
    )
    if not configured:
        # liblsl would write its log over the dashboard. Older ones cannot be told not to.
        with contextlib.suppress(AttributeError, NotImplementedError):
            pylsl.set_config_content("[log]\nlevel = -3\n")
    return pylsl

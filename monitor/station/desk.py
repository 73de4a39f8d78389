"""Moved."""

from monitor.station.messages import WAVE_S as WAVE_S

"""Sends samples to a station: pacing, frames and the link."""

DEFAULT_ADDRESS = "tcp://127.0.0.1:7570"

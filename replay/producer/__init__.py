"""Sends samples to a station: pacing, frames and the link."""

"""Beats that come early, late or not at all."""

from monitor.analyzers.ectopy.analyzer import EctopyAnalyzer

__all__ = ["EctopyAnalyzer"]

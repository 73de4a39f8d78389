"""Names the rhythm: AF, flutter and AV block as alerts, the rest as findings, and a summary."""

from monitor.analyzers.rhythm.analyzer import RhythmAnalyzer

__all__ = ["RhythmAnalyzer"]

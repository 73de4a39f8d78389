"""Follows AF, flutter, block and escape rhythms, and reports the rhythm's name."""

from monitor.analyzers.base import Analyzer, Results
from monitor.analyzers.rhythm.block import Block
from monitor.analyzers.rhythm.escape import escape_rhythm
from monitor.analyzers.rhythm.fibrillation import Fibrillation
from monitor.analyzers.rhythm.naming import LETHAL, UNREADABLE, describe, name_rhythm
from monitor.analyzers.rhythm.recent import Recent
from monitor.analyzers.rhythm.summary import Summary
from monitor.analyzers.tick import Tick
from monitor.config.profile import Config
from monitor.events import Condition, Finding, Kind, Values, plain
from replay.stream import StreamInfo

_EVERY_S = 10
_STEADY_S = 3
"""A name that no alert backs must hold for so long, or it is no change."""
_UNBACKED = frozenset({"sinus", "paced", "other", UNREADABLE})
_END_AT_ONCE = frozenset({*LETHAL.values(), "av_block"})
_SPOILS_BEATS = frozenset({Kind.NOISE, Kind.VF})
_LABELS = {"af": "AF", "svt": "SVT", "av_block": "AV block", "vt": "VT", "vf": "VF", UNREADABLE: ""}
_PATTERNS = {Kind.BIGEMINY: "Bigeminy", Kind.TRIGEMINY: "Trigeminy"}


class RhythmAnalyzer(Analyzer):
    """A `rhythm` finding follows each change and every 10 s, and a `summary` the end."""

    name = "rhythm"
    needs_samples = False

    def __init__(self, stream: StreamInfo, config: Config) -> None:
        super().__init__(stream, config)
        self._recent = Recent()
        self._fibrillation = Fibrillation(config.rhythm)
        self._block = Block()
        self._escape: Condition | None = None
        self._summary = Summary(stream, config.rhythm)
        self._rhythm = self._candidate = UNREADABLE
        self._candidate_seconds = self._seconds = 0
        self._reason = ""
        self._patterns: set[Kind] = set()

    def step(self, tick: Tick) -> Results:
        readable = _SPOILS_BEATS.isdisjoint(tick.conditions) and any(tick.quality or (1,))
        beats = tick.beats if readable else [beat._replace(clean=False) for beat in tick.beats]
        recent = self._recent
        if Kind.VF in tick.conditions:  # Its waves say nothing of the rhythm that follows.
            recent.beats.clear()
        recent.add(tick, [] if Kind.VF in tick.conditions else beats)
        self._escape = escape_rhythm(tick, recent, self._escape)
        fibrillation = self._fibrillation.step(tick, beats, recent)
        episode = self._block.step(tick, recent) or fibrillation or self._escape
        results: list[Condition | Finding] = [episode] if episode else []

        self._seconds += 1
        self._patterns = _PATTERNS.keys() & tick.conditions
        name = name_rhythm(tick, recent, episode)
        self._summary.add(tick, name, episode)
        if self._changes_to(name) or self._seconds % _EVERY_S == 0 or tick.final:
            results.append(self._finding(tick, episode))
        if tick.final:
            summary = self._summary.values(tick, recent)
            if summary["rhythm"] in (Kind.AF, Kind.FLUTTER) and not self._summary.had_episode:
                # The strip has ended before the evidence could build up.
                kind = Kind(summary["rhythm"])
                results.append(self._fibrillation.describe(tick, recent, kind, self.stream.start_s))
            results.append(Finding(self.stream.bed, "summary", tick.t, plain(summary)))
        return results

    def status(self) -> Values:
        label = _LABELS.get(self._rhythm, self._rhythm.capitalize())
        if self._patterns and self._rhythm in ("sinus", "other"):
            label = _PATTERNS[min(self._patterns)]
        return {"rhythm": label, "reason": self._reason}

    def _changes_to(self, name: str) -> bool:
        self._candidate_seconds = self._candidate_seconds + 1 if name == self._candidate else 1
        self._candidate = name
        is_settled = self._candidate_seconds >= _STEADY_S or self._rhythm in _END_AT_ONCE
        if name == self._rhythm or (name in _UNBACKED and not is_settled):
            return False
        self._rhythm = name
        return True

    def _finding(self, tick: Tick, episode: Condition | None) -> Finding:
        description = describe(self._rhythm, tick, self._recent, episode)
        self._summary.note(self._rhythm, description)
        self._reason = description.reason
        has_rate = self._rhythm not in (UNREADABLE, "vf", "asystole")
        hr_bpm = tick.hr_bpm if has_rate else None
        return self.finding(
            tick, {"rhythm": self._rhythm, "hr_bpm": hr_bpm, **description.values()}
        )

"""Every 10 s: measure the ST segment, judge it, and name the artery."""

import logging
import math

from monitor.analyzers.base import Analyzer, Results
from monitor.analyzers.ischemia.artery_rules import site_in
from monitor.analyzers.ischemia.baseline import Baseline
from monitor.analyzers.ischemia.culprit import Basis, lacking_leads, rank_arteries
from monitor.analyzers.ischemia.detector import Detector
from monitor.analyzers.ischemia.episodes import FLUTTER
from monitor.analyzers.ischemia.judgement import Verdict
from monitor.analyzers.ischemia.long_qt import LongQt
from monitor.analyzers.ischemia.reading import ByLead, Reading
from monitor.analyzers.ischemia.resting import has_right_bundle_block
from monitor.analyzers.ischemia.window import BeatWindow, UnreadableError
from monitor.analyzers.tick import Tick
from monitor.config.ischemia import READING_S
from monitor.config.profile import Config
from monitor.events import Condition, Finding, Kind, Values
from monitor.learning.model_file import load_model
from replay.stream import StreamInfo

_UNCALIBRATED = "ST cannot be judged: the signal is not calibrated in mV"
_LIMBS_CONTRADICT = (
    "the limb leads contradict each other (III is not II − I), so ST levels cannot be trusted: "
    "check the leads' gains and names"
)
_VENTRICULAR = {Kind.VT: "ventricular tachycardia", Kind.VF: "ventricular fibrillation"}
_SUPRAVENTRICULAR = frozenset((Kind.SVT, Kind.EXTREME_TACHYCARDIA))
_SVT = "supraventricular tachycardia"
_SVT_RR_S = 0.4
_UNREADABLE_HOLD_S = 60
"""Noise does not end an episode before this time."""
_UPDATE_STEP_MV = 0.1
_NO_CULPRIT: Values = {"artery": None, "site": None, "arteries": []}


class IschemiaAnalyzer(Analyzer):
    """Reports a change from the patient's baseline, or an ischemic pattern in the 12 leads."""

    name = "ischemia"

    def __init__(self, stream: StreamInfo, config: Config) -> None:
        super().__init__(stream, config)
        self._settings = config.ischemia
        self._window = BeatWindow(stream, config.ischemia)
        self._detector = Detector(stream, len(self._window.leads), config.ischemia)
        self._long_qt = LongQt(config.ischemia)
        self.baseline = Baseline()
        """What has been learned of the patient. One from an earlier run may be put here."""
        self._ticks = 0
        self._reported_s = self._readable_s = -math.inf
        self._warned: set[str] = set()
        self._condition: Condition | None = None
        self._told_mv = 0.0
        self._values: Values = {"verdict": None, "st_mv": {}, "intervals_ms": {}, "note": ""}
        self.reading: Reading | None = None
        """The latest measurement, if there was one."""

    def step(self, tick: Tick) -> Results:
        self._window.add(tick)
        self._ticks += not tick.final
        results: list[Condition | Finding] = []
        is_due = tick.final or self._ticks % READING_S == 0
        # At the very end, the beat detector may only now give its last beats.
        if is_due and (tick.t > self._reported_s or self.reading is None):
            self._reported_s = tick.t
            self._values = self._assess(tick)
            results.append(self.finding(tick, self._values))
        return [*results, *filter(None, (self._condition, self._long_qt.condition))]

    def new_baseline(self) -> None:
        """Take the next reading as the patient's own ST level and QTc, and end any episode."""
        self.baseline = Baseline()
        self._detector.accept()
        self._long_qt = LongQt(self._settings)
        self._condition = None

    def status(self) -> Values:
        values = self._values
        fill = min(self._ticks / READING_S, 1.0)
        keys = ("verdict", "st_mv", "intervals_ms", "note")
        return {"fill": fill, **{key: values[key] for key in keys}}

    def detail(self) -> Values:
        reading, templates = self.reading, self.baseline.templates
        if reading is None:
            return {}
        keys = ("st_mv", "st_change_mv", "intervals_ms", "arteries", "site", "summary")
        return {
            "leads": list(reading.leads),
            "median": reading.mv.T.copy(),
            "baseline": templates[0].reference.mv.T.copy() if templates else None,
            "j_index": reading.waves.qrs_end,
            **{key: self._values[key] for key in keys},
        }

    def _assess(self, tick: Tick) -> Values:
        has_baseline = bool(self.baseline.templates)
        is_ventricular = not tick.conditions.isdisjoint(_VENTRICULAR)
        try:
            reading = self._window.read()
        except UnreadableError as error:
            self.reading = None
            self._long_qt.judge(tick.t, None, self.baseline)
            return self._without_levels(tick, str(error))
        if not is_ventricular:
            reading = self._detector.episodes.measure(reading, self.baseline)
        self.reading = reading
        hides_t = is_ventricular or Kind.FLUTTER in tick.conditions
        self._long_qt.judge(tick.t, None if hides_t else reading, self.baseline)
        if not self.stream.calibrated or is_ventricular:
            return self._without_levels(tick) | {"intervals_ms": reading.intervals_ms()}
        st_mv = reading.st_mv(reading.st_delay_ms)
        if self._condition and st_mv.keys().isdisjoint(self._condition.evidence["leads_mv"]):
            return self._without_levels(tick, "the leads that deviated are off or noisy")
        return self._judge(tick, reading, st_mv, has_baseline)

    def _judge(self, tick: Tick, reading: Reading, st_mv: ByLead, has_baseline: bool) -> Values:
        self._readable_s = tick.t
        is_svt = reading.rr_s < _SVT_RR_S or not _SUPRAVENTRICULAR.isdisjoint(tick.conditions)
        rhythm = _SVT if is_svt else FLUTTER if Kind.FLUTTER in tick.conditions else None
        reference = self.baseline.templates[0].reference
        judgement, onset_s = self._detector.judge(reading, reference, rhythm)
        notes = [self._warn(_LIMBS_CONTRADICT)] if reading.limbs_contradict else []
        if lacking := lacking_leads(st_mv):
            notes.append(f"no artery can be named without the leads {', '.join(lacking)}")
        evidence = {
            **_NO_CULPRIT,
            "summary": judgement.summary,
            "rule": judgement.rule,
            "leads_mv": dict(judgement.leads_mv),
            "note": "; ".join(notes),
        }
        if judgement.localises and not lacking:
            evidence |= self._localise(reading, judgement.summary)
        if judgement.verdict is Verdict.ISCHEMIC:
            self._hold(evidence, onset_s)
        else:
            self._condition = None
        return {
            "verdict": judgement.verdict.value,
            **evidence,
            "st_mv": st_mv,
            "st_j_mv": reading.st_mv(0),
            "st_change_mv": (self._change_mv(reading, reading.st_delay_ms) if has_baseline else {}),
            "intervals_ms": reading.intervals_ms(),
            "amplitudes_mv": reading.amplitudes_mv(),
        }

    def _without_levels(self, tick: Tick, cause: str = "") -> Values:
        """The finding where ST cannot be read, or means nothing. An open alert lasts a while."""
        verdict, reason = Verdict.UNREADABLE, f"ST cannot be judged: {cause}"
        if not self.stream.calibrated:
            reason = self._warn(_UNCALIBRATED)
        elif rhythms := [name for kind, name in _VENTRICULAR.items() if kind in tick.conditions]:
            verdict = Verdict.UNREADABLE if Kind.VF in tick.conditions else Verdict.NON_ISCHEMIC
            reason = f"ST says nothing of ischemia in {rhythms[-1]}"
        if tick.t - self._readable_s > _UNREADABLE_HOLD_S:
            self._detector.interrupt()
            self._condition = None
        empty = ("leads_mv", "st_mv", "st_j_mv", "st_change_mv", "intervals_ms", "amplitudes_mv")
        return {
            "verdict": verdict.value,
            **_NO_CULPRIT,
            **dict.fromkeys(("summary", "rule", "note"), reason),
            **{key: {} for key in empty},
        }

    def _change_mv(self, reading: Reading, delay_ms: int) -> ByLead:
        return reading.by_lead(self.baseline.templates[0].reference.change_mv(reading, delay_ms))

    def _localise(self, reading: Reading, summary: str) -> Values:
        basis: Basis = "change" if self._detector.episodes.active else "level"
        st = self._change_mv(reading, 60) if basis == "change" else reading.st_mv(60)
        model = load_model(self._settings.culprit_model).arrays
        ranking = rank_arteries(st, basis, self._settings.localiser, model)
        artery = ranking.suspects[0].artery
        site = site_in(artery, st, has_right_bundle_block(reading))
        return {
            "summary": f"{summary}. Likeliest artery: {artery}{f', {site.name}' if site else ''}",
            "artery": artery,
            "site": site.name if site else None,
            "arteries": [suspect._asdict() for suspect in ranking.suspects],
            "artery_rule": ranking.rule,
            "site_rule": site.rule if site else None,
        }

    def _hold(self, evidence: Values, onset_s: float) -> None:
        """Keep the condition up. A new rule, place or size updates its alert."""
        size_mv = max(map(abs, evidence["leads_mv"].values()))
        if self._condition is None or abs(size_mv - self._told_mv) >= _UPDATE_STEP_MV:
            self._told_mv = size_mv
        revision = repr((evidence["rule"], evidence["artery"], evidence["site"], self._told_mv))
        summary = "; ".join(filter(None, (evidence["summary"], evidence["note"])))
        onset_s = self._condition.onset if self._condition else onset_s
        evidence = {**evidence, "summary": summary}
        self._condition = Condition(Kind.ISCHEMIA, onset_s, summary, evidence, revision)

    def _warn(self, message: str) -> str:
        if message not in self._warned:
            self._warned.add(message)
            logging.getLogger(__name__).warning("%s: %s", self.stream.bed, message)
        return message

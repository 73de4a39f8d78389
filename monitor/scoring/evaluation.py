"""What `ecgmon evaluate` does with its options."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from monitor.config.profile import Config, load_config
from monitor.events import Kind
from monitor.pipeline.plugins import plugin_kinds
from monitor.scoring import assessment, judged, resting, selection, sweep
from monitor.scoring.assessment import Outcome, Protocol, RecordScore
from monitor.scoring.comparison import comparison_tables
from monitor.scoring.score_report import lay_out, lay_out_tables
from replay.errors import Complaints, InputError
from replay.stream import Patient

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Evaluation:
    """The options of one call. A record that cannot be scored is told of in `complaints`."""

    style: str
    profile: str
    patient: Patient | None
    plugins: tuple[str, ...]
    beats: str | None
    reference: str
    split: str | None
    learning_s: float
    detector: str | None
    test: str | None
    test_dir: str | None
    kinds: tuple[tuple[str, tuple[str, ...]], ...]
    against: str | None
    sweep: str | None
    plot: Path | None
    run: int | None
    judgements: Path | None
    jobs: int | None
    scheduler: str | None
    complaints: Complaints = field(default_factory=Complaints)

    @property
    def protocol(self) -> Protocol:
        """What is run, and what it is compared with."""
        reference, test = self.reference.removeprefix("."), (self.test or "").removeprefix(".")
        tested = (self.beats, self.detector, test or None, self.test_dir)
        return Protocol(reference, self.learning_s, *tested, self.kinds, self.plugins)

    def records(self, inputs: Sequence[str]) -> list[str]:
        """The records that the inputs stand for."""
        names = selection.records_of(inputs, None if self.split == "unseen" else self.split)
        if self.split == "unseen":
            names = assessment.only_unseen(names, self._config(self.profile))
        test = self.protocol.test
        return selection.only_tested(names, inputs, test, self.test_dir) if test else names

    def of_journal(self, path: Path) -> str:
        """One run against its records' annotations, and the judgements of `run` or of all runs."""
        outcomes = assessment.assess_journal(path, self.protocol, self.run)
        alerts = judged.read_judged(path, self.run)
        self._check_kinds([*Kind, *(each.kind for each in alerts)])
        tally = judged.tally(alerts)
        if self.judgements:
            judged.export(path, self.run, self.judgements)
        (scores,) = self._scored([outcomes], needs_reference=not tally)
        return lay_out(scores, self.protocol, self.style, tally)

    def of_records(self, names: Sequence[str]) -> str:
        """The scores of one profile, its differences from another, or a sweep."""
        config = self._config(self.profile)
        self._check_kinds([*Kind, *plugin_kinds(self.plugins)])
        if self.sweep:
            return self._sweep(names, *sweep.swept_configs(config, self.sweep))
        if self.against:
            first, second = self._assessed(names, [config, self._config(self.against)])
            tables = comparison_tables(first, second, (self.profile, self.against))
            return lay_out_tables(tables, self.style, digits=2)
        if database := self.resting_database(names):
            return lay_out_tables(resting.tables(database, config, self.jobs, names), self.style)
        (scores,) = self._assessed(names, [config])
        return lay_out(scores, self.protocol, self.style)

    def resting_database(self, names: Sequence[str]) -> str | None:
        """The database of resting ECGs whose own tables are asked for, if any."""
        database = selection.sole_database(names, resting.DATABASES)
        return None if self.detector or self.test or self.against or self.sweep else database

    def _config(self, profile: str) -> Config:
        return load_config(profile, self.patient)

    def _check_kinds(self, known: Sequence[str]) -> None:
        for kind, _ in self.kinds:
            if kind not in known and not self.test:
                raise InputError(f"--score: neither the monitor nor a plug-in raises {kind}")

    def _sweep(self, names: Sequence[str], key: str, configs: dict[str, Config]) -> str:
        if self.plot:
            sweep.check_plot_path(self.plot)
        scores = self._assessed(names, list(configs.values()))
        curves = sweep.curves(dict(zip(configs, scores, strict=True)))
        if self.plot:
            with self.complaints.catching():
                sweep.save_plot(key, curves, self.plot)
        tables = [sweep.curve_table(key, curve) for curve in curves]
        if self.style != "text":
            return lay_out_tables(tables, self.style)
        return "\n\n".join(
            f"{lay_out_tables([table], 'text', digits=2)}\n\n{sweep.text_plot(curve)}"
            for table, curve in zip(tables, curves, strict=True)
        )

    def _assessed(self, names: Sequence[str], configs: list[Config]) -> list[list[RecordScore]]:
        return self._scored(
            [
                assessment.assess_records(names, config, self.protocol, self.jobs, self.scheduler)
                for config in configs
            ]
        )

    def _scored(
        self, sides: list[list[Outcome]], needs_reference: bool = True
    ) -> list[list[RecordScore]]:
        """Of each side, the records that every side could score. The others are told of."""
        errors, kept = [], []
        for outcomes in zip(*sides, strict=True):
            errors += [each for each in outcomes if isinstance(each, InputError)][:1]
            scores = [each for each in outcomes if isinstance(each, RecordScore)]
            kept += [scores] * (len(scores) == len(sides))
        if not kept:  # Most likely for one reason, which need not be told for each record.
            others = f" (and {len(errors) - 1} more could not be scored)" if errors[1:] else ""
            raise InputError(f"{errors[0]}{others}")
        for error in errors:
            self.complaints.add(error)
        scored = [list(side) for side in zip(*kept, strict=True)]
        self._warn_of_missing_references(scored[0], needs_reference)
        return scored

    def _warn_of_missing_references(self, scores: list[RecordScore], needs_reference: bool) -> None:
        if needs_reference and (bare := [score.name for score in scores if not score.annotated]):
            others = f" and {len(bare) - 1} more" if bare[1:] else ""
            message = "%s%s: no .%s file, so only alerts are counted"
            _log.warning(message, bare[0], others, self.protocol.reference)
        for kind, rhythms in self.kinds:
            episodes = (score.measures.get(f"{kind}_episode_se") for score in scores)
            if not any(ratio and ratio.whole for ratio in episodes):
                _log.warning("no reference marks the rhythm %s", " or ".join(rhythms))

"""`ecgmon evaluate`"""

import logging
from pathlib import Path
from typing import TYPE_CHECKING

import click

from monitor.cli.options import config_option, jobs_option, scheduler_option
from replay.errors import Complaints, InputError

if TYPE_CHECKING:
    from monitor.scoring.assessment import Outcome, Protocol

_CHALLENGES = ("cpsc2019", "challenge-2017", "challenge-2021")
_ANALYSIS_OPTIONS = ("profile", "beats", "detector", "test", "test_dir", "split", "scheduler")


@click.command()
@click.argument("inputs", nargs=-1, required=True, metavar="DATABASE|RECORD...|JOURNAL")
@click.option("--format", "style", type=click.Choice(["text", "csv", "json"]), default="text")
@config_option
@click.option("--beats", metavar="EXT", help="Take beat times from this annotation file.")
@click.option(
    "--reference", metavar="EXT", default="atr", show_default=True, help="The true annotations."
)
@click.option(
    "--split",
    type=click.Choice(["train", "test", "unseen"]),
    help="Only the training or the test records of mitdb, or patients that trained no model.",
)
@click.option(
    "--learning",
    "learning_s",
    type=click.FloatRange(0, 86400),
    default=300,
    show_default=True,
    metavar="S",
    help="Seconds at the start that are left out of the beat scores.",
)
@click.option(
    "--detector",
    type=click.Choice(["xqrs", "sleepecg", "neurokit2"]),
    help="Score this QRS detector instead of the monitor.",
)
@click.option("--test", metavar="EXT", help="Score these annotation files instead of the monitor.")
@click.option(
    "--test-dir",
    type=click.Path(exists=True, file_okay=False),
    metavar="DIR",
    help="Where they are.  [default: beside the records]",
)
@click.option("--run", type=int, metavar="N", help="The run of a journal.  [default: the latest]")
@jobs_option
@scheduler_option
def evaluate(
    inputs: tuple[str, ...],
    style: str,
    profile: str,
    beats: str | None,
    reference: str,
    split: str | None,
    learning_s: float,
    detector: str | None,
    test: str | None,
    test_dir: str | None,
    run: int | None,
    jobs: int | None,
    scheduler: str | None,
) -> int:
    """Score databases, records or the journal of a replay against reference annotations.

    \b
    ecgmon evaluate mitdb --split test
    ecgmon evaluate afdb --beats qrs
    ecgmon evaluate cudb/cu01 cudb/cu02 --format json
    ecgmon evaluate mitdb --test mine --test-dir results
    ecgmon evaluate journal.db
    """
    from monitor.config.profile import load_config
    from monitor.scoring import assessment, resting, score_report, selection
    from monitor.scoring.tables import Table

    test = test and test.removeprefix(".")
    protocol = assessment.Protocol(
        reference.removeprefix("."), learning_s, beats, detector, test, test_dir
    )
    if any(map(selection.is_journal, inputs)):
        if len(inputs) > 1:
            raise InputError("a journal is scored alone, without further inputs")
        _refuse("a journal", *_ANALYSIS_OPTIONS)
        return _report(assessment.assess_journal(Path(inputs[0]), protocol, run), protocol, style)

    _refuse("records", "run")
    if detector:
        _refuse("--detector", "beats", "profile")
    if test:
        _refuse("--test", "beats", "profile", "detector")
    elif test_dir:
        raise InputError("--test-dir needs --test EXT")
    config = load_config(profile)
    names = selection.records_of(inputs, None if split == "unseen" else split)
    if split == "unseen":
        names = assessment.only_unseen(names, config)
    if test:
        names = selection.only_tested(names, inputs, test, test_dir)
    database = selection.sole_database(names, (*resting.DATABASES, *_CHALLENGES))
    if database in _CHALLENGES:
        _refuse(database, "beats", "learning_s")
    elif database and not (detector or test):
        _refuse(database, "beats", "reference", "learning_s", "scheduler")
        tables = resting.tables(database, config, jobs, names)
        click.echo(score_report.lay_out_tables([Table(*each) for each in tables], style))
        return 0
    outcomes = assessment.assess_records(names, config, protocol, jobs, scheduler)
    return _report(outcomes, protocol, style)


def _refuse(subject: str, *names: str) -> None:
    context = click.get_current_context()
    for option in context.command.params:
        source = context.get_parameter_source(option.name or "")
        if option.name in names and source is click.core.ParameterSource.COMMANDLINE:
            raise InputError(f"{option.opts[0]} does not go with {subject}")


def _report(outcomes: list["Outcome"], protocol: "Protocol", style: str) -> int:
    from monitor.scoring import score_report

    errors = [outcome for outcome in outcomes if isinstance(outcome, InputError)]
    scores = [outcome for outcome in outcomes if not isinstance(outcome, InputError)]
    if not scores:  # Most likely for one reason, which need not be told for each record.
        others = f" (and {len(errors) - 1} more could not be scored)" if errors[1:] else ""
        raise InputError(f"{errors[0]}{others}")
    complaints = Complaints()
    for error in errors:
        complaints.add(error)
    if bare := [score.name for score in scores if not score.annotated]:
        others = f" and {len(bare) - 1} more" if bare[1:] else ""
        message = "%s%s: no .%s file, so only alerts are counted"
        logging.getLogger(__name__).warning(message, bare[0], others, protocol.reference)
    click.echo(score_report.lay_out(scores, protocol, style))
    return complaints.exit_code

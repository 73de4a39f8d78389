"""`ecgmon evaluate`"""

from typing import Any

import click

from monitor.cli import options as option
from replay.errors import InputError

_ANALYSIS = "--config --patient --plugin --beats --against --sweep"
_EXCLUDES = {
    "a journal": f"{_ANALYSIS} --detector --test --split --scheduler",
    "records": "--run --judgements",
    "--detector": f"{_ANALYSIS} --test --score",
    "--test": _ANALYSIS,
    "--against": "--sweep",
    "cpsc2019": "--beats --learning",
    **dict.fromkeys(("challenge-2017", "challenge-2021"), "--beats --learning --detector --test"),
    "a resting database": "--beats --reference --learning --scheduler --plugin --score",
}
_CHALLENGES = ("cpsc2019", "challenge-2017", "challenge-2021")
_NEEDS = {"--test-dir": "--test", "--plot": "--sweep"}


def _kinds_and_rhythms(
    _context: click.Context, _option: click.Parameter, given: tuple[str, ...]
) -> tuple[tuple[str, tuple[str, ...]], ...]:
    pairs = [each.partition("=")[::2] for each in given]
    if not all(kind and all(rhythms.split(",")) for kind, rhythms in pairs):
        raise click.BadParameter("name a kind of alert and a rhythm, as in svt=SVTA")
    return tuple((kind, tuple(rhythms.split(","))) for kind, rhythms in pairs)


score_option = click.option(
    "--score",
    "kinds",
    multiple=True,
    metavar="KIND=RHYTHM,...",
    callback=_kinds_and_rhythms,
    help="Score a kind of alert against these reference rhythms, as in svt=SVTA.",
)


@click.command()
@click.argument("inputs", nargs=-1, required=True, metavar="DATABASE|RECORD...|JOURNAL")
@click.option("--format", "style", type=click.Choice(["text", "csv", "json"]), default="text")
@option.config_option
@option.patient_option
@option.plugin_option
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
@score_option
@click.option("--against", metavar="FILE|PROFILE", help="Compare --config with this profile.")
@click.option("--sweep", metavar="KEY=V1,V2,...", help="Try each value of one setting.")
@click.option("--plot", type=option.FILE, help="Save the sweep as .png, .svg or .pdf.")
@click.option("--run", type=int, metavar="N", help="The run of a journal.  [default: the latest]")
@click.option(
    "--judgements",
    type=option.FOLDER,
    help="Write a journal's judgements to this folder, as CSV and WFDB annotations.",
)
@option.jobs_option
@option.scheduler_option
def evaluate(inputs: tuple[str, ...], **options: Any) -> int:
    """Score databases, records or a journal against reference annotations and judgements.

    \b
    ecgmon evaluate mitdb --split test
    ecgmon evaluate afdb --beats qrs
    ecgmon evaluate mitdb --test mine --test-dir results
    ecgmon evaluate cudb --config mine.toml --against default
    ecgmon evaluate cudb --sweep ventricular.probability=0.4,0.6,0.8
    ecgmon evaluate journal.db
    """
    from monitor.scoring import selection
    from monitor.scoring.evaluation import Evaluation

    evaluation = Evaluation(**options)
    if journal := selection.sole_journal(inputs):
        _check("a journal")
        click.echo(evaluation.of_journal(journal))
    else:
        _check("records")
        names = evaluation.records(inputs)
        _check(selection.sole_database(names, _CHALLENGES))
        _check(evaluation.resting_database(names) and "a resting database")
        click.echo(evaluation.of_records(names))
    return evaluation.complaints.exit_code


def given_options() -> list[str]:
    """The options on the command line, such as `--run`."""
    context = click.get_current_context()
    return [
        each.opts[0]
        for each in context.command.params
        if isinstance(each, click.Option)
        and context.get_parameter_source(each.name or "") is click.core.ParameterSource.COMMANDLINE
    ]


def _check(subject: str | None) -> None:
    """Refuse options that would have no effect."""
    given = given_options()
    for each in (subject or "", *given):
        if clashes := [name for name in given if name in _EXCLUDES.get(each, "").split()]:
            raise InputError(f"{clashes[0]} does not go with {each}")
        if each in _NEEDS and _NEEDS[each] not in given:
            raise InputError(f"{each} needs {_NEEDS[each]}")

"""A program written against a release keeps working."""

import json
import subprocess
import sys

import click
import numpy as np
import pytest

from monitor import Alert, Beat, Finding, InputError, Monitor
from monitor.cli import ecgmon as commands
from tests.station.ward import Ward


def test_every_command_flag_and_choice_remains(release):
    context = click.Context(commands)
    for name, flags in json.loads((release / "flags.json").read_text()).items():
        parameters = commands.get_command(context, name).params
        by_flag = {
            flag if flag.startswith("-") else "ARGUMENT": parameter
            for parameter in parameters
            for flag in parameter.opts
        }
        for flag, values in flags.items():
            assert getattr(by_flag[flag], "is_flag", False) == (not values), (name, flag)
            for value in set(values) - {"*"}:
                by_flag[flag].type.convert(value, by_flag[flag], context)
        assert {flag for flag in by_flag if by_flag[flag].required} <= set(flags), name


def test_the_program_of_the_api_page_runs(release, ecgmon, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cu01.toml").write_text((release / "scenario.toml").read_text())
    ecgmon("simulate", "cu01.toml", "--out", "cudb", check=True)
    exec((release / "api_program.txt").read_text(), {})
    assert " vf raised " in capsys.readouterr().out


def test_the_api_keeps_its_arguments_and_attributes():
    options = {"bed": "b", "config": "default", "calibrated": True, "age": 50, "sex": "male"}
    monitor = Monitor(fs=250, leads=["II"], **options)
    pulses = np.tile(np.exp(-(((np.arange(250) - 125) / 4) ** 2)), 12)
    events = monitor.feed(samples=np.append(pulses, np.full(2000, np.nan))) + monitor.finish()
    attributes = {
        Alert: "bed id kind state priority t onset end evidence to_dict",
        Finding: "bed analyzer t values to_dict",
        Beat: "t label rr_s",
    }
    for event_class, names in attributes.items():
        event = next(event for event in events if isinstance(event, event_class))
        assert set(names.split()) <= set(dir(event))
        if event_class is Alert:
            assert (event.kind, event.state, event.priority) == ("data_gap", "raised", "technical")
    assert issubclass(InputError, ValueError)


def test_the_estimators_keep_their_import_paths():
    from monitor.learning.estimators import LinearProgramElm, ProbabilisticNetwork, reduction
    from monitor.learning.information_network import InformationNetwork
    from monitor.learning.ranking import fisher

    features = np.random.default_rng(0).normal(size=(80, 3))
    labels = features[:, 0] > 0
    assert reduction(fisher, 2, False).fit_transform(features, labels).shape == (80, 2)
    for estimator in (LinearProgramElm(), ProbabilisticNetwork(), InformationNetwork()):
        assert estimator.fit(features, labels).score(features, labels) > 0.8
    assert {"rank", "rules", "reliability"} <= set(dir(InformationNetwork))


@pytest.mark.slow
def test_a_producer_is_served(release, tmp_path, compiled):
    with Ward(tmp_path) as ward:
        station = ward.station()
        program = (release / "producer_program.txt").read_text()
        program = program.replace("tcp://127.0.0.1:7570", ward.address)
        subprocess.run([sys.executable, "-c", program], check=True, timeout=120)
        finding = station.sees(bed="mine", analyzer="ventricular", t=16)
        assert finding["values"]["hr_bpm"] == pytest.approx(60, abs=1)

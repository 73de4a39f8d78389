"""Tells ECG channels from the others that are recorded beside them."""

import logging
import re
from collections.abc import Sequence

from replay.errors import InputError
from replay.leads import STANDARD_LEADS, canonical_lead
from replay.options import SourceOptions
from replay.units import find_unit

_log = logging.getLogger(__name__)

_ECG_WORD = re.compile(
    r"e[ck]g.*|.*e[ck]g\d*|ele[ck]tro[ck]ardio.*|lead\d+"
    r"|av[rlf]|v\d?r?|v[xyz]|mv\d|mcl\d?|c[bcms]\d|ml\d|d\d"
)
_OTHER_WORD = re.compile(
    r"(resp|breath|pleth|ppg|sp?a?o2|abp|art|pap|cvp|icp|n?bp|press|pulse|temp|flow|airflow|thor"
    r"|abdo|snore|e[eom]g|eda|gsr|pcg|acc|gyr|mag|batt|vbat|marker|event|trig|status|annot|label"
    r"|quality|peak|heartrate)[a-z]*\d*|hr|rr|rri|bpm|rate|off|lo|loc|roc|chin|co2"
    r"|(fp|af|fc|cp|po|[ftpo])(z|\d)|cz|c[34]"  # the 10-20 system of EEG
)
_PLAIN_NAME = re.compile(r".*(signal|value|data|volt|amplitude|adc|raw|noise|^ch|^a\d).*|\d*")


class NoEcgError(InputError):
    """The input holds something else than an ECG."""


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name.lower())


def names_other(name: str) -> bool:
    """Whether a channel's name says that it is no ECG lead."""
    return any(map(_OTHER_WORD.fullmatch, _words(name)))


def names_ecg(name: str) -> bool:
    """Whether a channel's name says that it is an ECG lead."""
    if canonical_lead(name) in STANDARD_LEADS:
        return True
    words = _words(re.sub(r"(?i)(lead|ableitung)[ _]?(?=\d)", "lead", name))
    return any(map(_ECG_WORD.fullmatch, words)) and not names_other(name)


def choose_channels(
    origin: str, names: Sequence[str], units: Sequence[str], options: SourceOptions
) -> list[int]:
    """The channels that the user asks for, else those named as ECG, else any that could be."""
    if options.leads:
        return options.chosen(names)
    if named := [place for place, name in enumerate(names) if names_ecg(name)]:
        return named
    possible = [
        place
        for place, (name, unit) in enumerate(zip(names, units, strict=True))
        if not names_other(name) and (not unit or find_unit(unit))
    ]
    if not possible:
        raise NoEcgError(f"no ECG channel among {listed(names)}; choose one with --leads")
    if not all(_PLAIN_NAME.fullmatch(names[place].lower()) for place in possible):
        taken = listed([names[place] for place in possible])
        _log.warning("%s: taking %s for ECG; choose with --leads", origin, taken)
    return possible


def listed(names: Sequence[str]) -> str:
    """Names for a message, kept short."""
    return ", ".join(name[:24] for name in names[:16]) + ", ..." * (len(names) > 16)

"""Tells ECG channels from the others that are recorded beside them, by name and by content."""

import logging
import re
from collections.abc import Sequence

from replay.errors import InputError
from replay.files.scale import Size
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
    r"|quality|peak|heartrate|imped|contact|packet|counter|beat|flag|rssi|bvp|sync)[a-z]*\d*"
    r"|hr|rr|rri|ibi|bpm|rate|off|lo|loc|roc|chin|co2|rsp|sqi|gain|seq"
    r"|(fp|af|fc|cp|po|[ftpo])(z|\d)|cz|c[34]"  # the 10-20 system of EEG
)
_PLAIN_NAME = re.compile(r".*(signal|value|data|volt|amplitude|adc|raw|noise|^ch|^a\d).*|\d*")
_SHORT_NAME = re.compile(r"[a-z]{1,4}[ _.-]?\d{0,2}r?|v\d-v\d", re.IGNORECASE)
_OTHER_UNIT = re.compile(r"[km]?(ohms?|Ω)|bpm|/min|%|mmhg|hz|m?s|m?g|db", re.IGNORECASE)
_CAP_ELECTRODE = re.compile(r"[a-h]\d{1,2}", re.IGNORECASE)
_FILLER = re.compile(r"\d+|[a-z]|i+|lead|mod|ch\w*|sig\w*|[lr][al]|raw|[mu]v")
_LARGE_NEIGHBOUR = 30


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


def discreet(name: str) -> str:
    """Free text cut down to the words that say what a channel holds, as it may name a person."""
    if canonical_lead(name) in STANDARD_LEADS or (_SHORT_NAME.fullmatch(name) and names_ecg(name)):
        return name.upper()
    if names_ecg(name):
        return "ECG"
    words = ((word, _OTHER_WORD.fullmatch(word.lower())) for word in re.findall(r"[^\W_]+", name))
    return " ".join(word[: len(known[1] or word)] for word, known in words if known)


def choose_channels(
    origin: str, names: Sequence[str], units: Sequence[str], options: SourceOptions
) -> list[int]:
    """The channels that the user asks for, else those that could be ECG by name and unit."""
    if options.leads:
        return options.chosen(names)
    places = possible_channels(names, units)
    warn_of_strange_names(origin, [names[place] for place in places])
    return places


def possible_channels(names: Sequence[str], units: Sequence[str]) -> list[int]:
    """The channels that are named as ECG, else any that are not named as something else."""
    cap = _cap_electrodes(names)
    if named := [
        place
        for place, (name, unit) in enumerate(zip(names, units, strict=True))
        if names_ecg(name) and name not in cap and not _OTHER_UNIT.fullmatch(unit)
    ]:
        return named
    possible = [
        place
        for place, (name, unit) in enumerate(zip(names, units, strict=True))
        if not names_other(name) and (not unit or find_unit(unit))
    ]
    if not possible:
        raise NoEcgError(f"no ECG channel among {listed(names)}; choose one with --leads")
    return possible


def confirmed_channels(names: Sequence[str], size: Size | None) -> list[int]:
    """Which of the possible channels to keep, by what they hold.

    One that is surely named is kept whatever it holds, since VF and asystole have no QRS complex.
    """
    doubts_d = _cap_electrodes(names) or any(re.search("(?i)e[ck]g", name) for name in names)
    sure = [_is_sure(name) and not (doubts_d and _CAP_ELECTRODE.fullmatch(name)) for name in names]
    if size is None or len(names) == 1 or all(sure):
        return list(range(len(names)))
    kept = [place for place, lead in enumerate(size) if sure[place] or lead.has_qrs]
    largest = max((size[place].swing for place in kept), default=0.0)
    return [
        place
        for place, (name, lead) in enumerate(zip(names, size, strict=True))
        if place in kept
        or not kept
        # Among a few that are named alike, this may be a lead that starts with noise.
        or (
            (_is_plain(name) or (names_ecg(name) and not any(sure)))
            and len(names) <= len(STANDARD_LEADS)
            and lead.swing < _LARGE_NEIGHBOUR * largest
            and not (lead.swing and lead.is_smooth)
        )
    ]


def warn_of_strange_names(origin: str, names: Sequence[str]) -> None:
    """Say so if these channels are taken for ECG although their names do not suggest it."""
    if not all(names_ecg(name) or _is_plain(name) for name in names):
        _log.warning("%s: taking %s for ECG; choose with --leads", origin, listed(names))


def _cap_electrodes(names: Sequence[str]) -> set[str]:
    """BioSemi numbers the electrodes of an EEG cap from A1 to H32; D1 to D3 are limb leads too."""
    cap = set(filter(_CAP_ELECTRODE.fullmatch, names))
    return cap if len(cap) >= 4 and "aVF" not in map(canonical_lead, names) else set()


def _is_sure(name: str) -> bool:
    words = _words(re.sub(r"\(.*\)", "", name))
    return canonical_lead(name) in STANDARD_LEADS or (
        names_ecg(name)
        and all(_ECG_WORD.fullmatch(word) or _FILLER.fullmatch(word) for word in words)
    )


def _is_plain(name: str) -> bool:
    return bool(_PLAIN_NAME.fullmatch(name.lower()))


def listed(names: Sequence[str]) -> str:
    """Names for a message, kept short."""
    return ", ".join(name[:24] for name in names[:16]) + ", ..." * (len(names) > 16)

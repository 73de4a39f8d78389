"""Sorts the records of the 12-lead databases by their cardiologists' diagnoses."""

import ast
import csv
import functools
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

from replay.errors import InputError
from replay.files.wfdb.header import read_header
from replay.physionet.catalog import locate_database, locate_record

_PTBXL_MIMICS = {"CLBBB", "CRBBB", "PACE", "LVH", "RVH", "SEHYP"}
_PTBXL_ACUTE = {"Stadium I", "Stadium I-II"}
_PTBXL_TUNING_FOLDS = (1, 2)
_LUDB_MIMICS = ("Complete", "ventricular pacing", "ventricular hypertrophy")
_PTBDB_MIMICS = ("Bundle branch block", "Hypertrophy")


class Group(StrEnum):
    """A record belongs to the first group that fits."""

    ACUTE = "acute infarct"
    INFARCT = "other infarct"
    ISCHEMIA = "ischemia or injury"
    MIMIC = "bundle branch block, paced or hypertrophy"
    NORMAL = "normal"
    OTHER = "other"


class Diagnosis(NamedTuple):
    """A record's group; for an acute infarct, also its place."""

    group: Group
    place: str = ""
    tuned_on: bool = True
    """Whether the criteria were tuned on this part of the database."""


def diagnosis_of(database: str, name: str) -> Diagnosis:
    """The diagnosis of a record of ludb, ptb-xl or ptbdb."""
    if database == "ptb-xl":
        return _ptbxl(name)
    comments = [line.strip(" .") for line in read_header(locate_record(name)).comments]
    return _ludb(comments, Path(name).name) if database == "ludb" else _ptbdb(comments)


def _ludb(comments: list[str], number: str) -> Diagnosis:
    if walls := [line.partition(": ")[2] for line in comments if line.startswith("STEMI")]:
        return Diagnosis(Group.ACUTE, ", ".join(walls))
    findings = [
        line for line in comments if not line.startswith(("<", "Electric", "Rhythm: Sinus"))
    ]
    text = "\n".join(findings)
    fits = {
        Group.INFARCT: "Scar" in text or "NSTEMI" in text,
        Group.ISCHEMIA: "Ischemia" in text,
        Group.MIMIC: any(mimic in text for mimic in _LUDB_MIMICS),
        Group.NORMAL: not findings,
    }
    return Diagnosis(_first(fits), tuned_on=number.endswith(tuple("13579")))


def _ptbdb(comments: list[str]) -> Diagnosis:
    fields = {key: value.strip() for key, _, value in (line.partition(":") for line in comments)}
    reason = fields.get("Reason for admission", "")
    place = fields.get("Acute infarction (localization)", "no")
    fits = {
        Group.ACUTE: place not in ("no", "n/a", "unknown"),
        Group.INFARCT: reason == "Myocardial infarction",
        Group.ISCHEMIA: "angina" in reason,
        Group.MIMIC: reason in _PTBDB_MIMICS,
        Group.NORMAL: reason == "Healthy control",
    }
    return Diagnosis(_first(fits), place)


def _ptbxl(name: str) -> Diagnosis:
    row = _ptbxl_rows(locate_database("ptb-xl")).get(Path(name).name.partition("_")[0].lstrip("0"))
    if row is None:
        raise InputError(f"{name} is not listed in ptbxl_database.csv")
    codes = set(ast.literal_eval(row["scp_codes"]))
    infarcts = sorted(code for code in codes if code.endswith("MI"))
    fits = {
        Group.ACUTE: row["infarction_stadium1"] in _PTBXL_ACUTE,
        Group.INFARCT: bool(infarcts),
        Group.ISCHEMIA: any(code.startswith(("ISC", "INJ")) for code in codes),
        Group.MIMIC: "NORM" not in codes and not codes.isdisjoint(_PTBXL_MIMICS),
        Group.NORMAL: "NORM" in codes,
    }
    tuned_on = fits[Group.ACUTE] or int(row["strat_fold"]) in _PTBXL_TUNING_FOLDS
    return Diagnosis(_first(fits), ", ".join(infarcts), tuned_on)


@functools.cache
def _ptbxl_rows(folder: Path) -> dict[str, dict[str, str]]:
    try:
        with (folder / "ptbxl_database.csv").open(newline="", encoding="utf-8") as file:
            return {row["ecg_id"]: row for row in csv.DictReader(file)}
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from error


def _first(fits: dict[Group, bool]) -> Group:
    return next((group for group, fit in fits.items() if fit), Group.OTHER)

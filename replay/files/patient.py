"""Finds a patient's age and sex, on which the ST limits depend, and nothing else about them."""

import csv
import functools
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from replay.physionet.databases import PTB_XL_RECORD, PTB_XL_TABLE

Sex = Literal["female", "male"]
Patient = tuple[int | None, Sex | None]

SEXES: dict[str, Sex] = {"f": "female", "female": "female", "m": "male", "male": "male"}

_AGE = re.compile(r"\bage>?\s*[:=]\s*>?(\d{1,3})\b")
_SEX = re.compile(r"\b(?:sex|gender)>?\s*[:=]\s*([a-z]+)")
_BARE = re.compile(r"(\d{1,3}|-1|\?+) ([mf])\b")  # the MIT-BIH databases' "69 M"
_PTB_XL_SEXES: dict[str, Sex] = {"0": "male", "1": "female"}


def describe_patient(record: Path, comments: Sequence[str]) -> Patient:
    """From a WFDB header's comments, or from PTB-XL's table."""
    if number := PTB_XL_RECORD.fullmatch(record.name):
        for folder in record.absolute().parents[:3]:
            if (folder / PTB_XL_TABLE).is_file():
                return _ptb_xl_patients(folder / PTB_XL_TABLE).get(int(number[1]), (None, None))
    text = "\n".join(comments).lower()
    if bare := _BARE.match(text):
        return plausible_age(bare[1]), SEXES[bare[2]]
    age, sex = _AGE.search(text), _SEX.search(text)
    return plausible_age(age[1]) if age else None, SEXES.get(sex[1]) if sex else None


def plausible_age(years: str) -> int | None:
    """The age in whole years, if the text is one."""
    whole = years.partition(".")[0]
    if whole == "300":  # how PTB-XL hides ages over 89
        return 90
    return int(whole) if whole.isdecimal() and len(whole) < 4 and int(whole) <= 120 else None


@functools.lru_cache(maxsize=1)
def _ptb_xl_patients(table: Path) -> dict[int, Patient]:
    with table.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        return {
            int(row["ecg_id"]): (
                plausible_age(row.get("age", "")),
                _PTB_XL_SEXES.get(row.get("sex", "")),
            )
            for row in csv.DictReader(file, restval="")
            if row.get("ecg_id", "").isdecimal()
        }

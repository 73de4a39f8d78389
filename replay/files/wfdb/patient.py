"""Where WFDB records state a patient's age and sex."""

import csv
import functools
import re
from collections.abc import Sequence
from pathlib import Path

from replay.files.patient import Patient, Sex, find_age, find_sex

PTB_XL_TABLE = "ptbxl_database.csv"

_AGE = re.compile(r"\bage>?\s*[:=]\s*>?(\d{1,3})\b")
_SEX = re.compile(r"\b(?:sex|gender)>?\s*[:=]\s*([a-z]+)")
_BARE = re.compile(r"(\d{1,3}|-1|\?+) ([mf])\b")  # the MIT-BIH databases' "69 M"
_PTB_XL_RECORD = re.compile(r"(\d{5})_[lh]r")
_PTB_XL_SEXES: dict[str, Sex] = {"0": "male", "1": "female"}


def describe_patient(record: Path, comments: Sequence[str]) -> Patient:
    """From the header's comments, or from PTB-XL's table."""
    if number := _PTB_XL_RECORD.fullmatch(record.name):
        for folder in record.absolute().parents[:3]:
            if (folder / PTB_XL_TABLE).is_file():
                return _ptb_xl_patients(folder / PTB_XL_TABLE).get(int(number[1]), Patient())
    text = "\n".join(comments).lower()
    if bare := _BARE.match(text):
        return Patient(_years(bare[1]), find_sex(bare[2]))
    age, sex = _AGE.search(text), _SEX.search(text)
    return Patient(_years(age[1] if age else ""), find_sex(sex and sex[1]))


def _years(text: str) -> int | None:
    """PTB-XL, and the records made from it, give any age over 89 as 300."""
    return 90 if text.partition(".")[0] == "300" else find_age(text)


@functools.lru_cache(maxsize=1)
def _ptb_xl_patients(table: Path) -> dict[int, Patient]:
    with table.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        return {
            int(row["ecg_id"]): Patient(
                _years(row.get("age", "")), _PTB_XL_SEXES.get(row.get("sex", ""))
            )
            for row in csv.DictReader(file, restval="")
            if row.get("ecg_id", "").isdecimal()
        }

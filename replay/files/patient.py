"""A patient's age and sex, on which the ST limits depend, and nothing else about them."""

import re
from datetime import date
from typing import Literal, NamedTuple

Sex = Literal["female", "male"]

_SEXES: dict[str, Sex] = {"f": "female", "female": "female", "m": "male", "male": "male"}
_OLDEST = 120
_PER_YEAR = {"m": 12, "w": 52.18, "d": 365.25, "h": 8766}
_AGE = re.compile(r"(\d{1,5}(?:\.\d{0,20})?) ?([a-z]*)")
_DATE = re.compile(r"(\d{4})-?(\d\d)-?(\d\d)")


class Patient(NamedTuple):
    """Each is None where the input does not say."""

    age: int | None = None
    sex: Sex | None = None


def find_sex(text: object) -> Sex | None:
    """From a word or its initial."""
    return _SEXES.get(str(text).strip().lower())


def find_age(text: object) -> int | None:
    """Whole years, from a number of years or from one with a unit, such as `018M` or `3 days`."""
    if not (age := _AGE.fullmatch(str(text).strip().lower())):
        return None
    years = int(float(age[1]) / _PER_YEAR.get(age[2][:1], 1))
    return years if years <= _OLDEST else None


def age_on(day: object, birth: object) -> int | None:
    """Whole years, from two dates that start with the year."""
    try:
        then, born = (
            date(*map(int, found.groups()))
            for each in (day, birth)
            if (found := _DATE.match(str(each)))
        )
    except ValueError:
        return None
    return find_age(then.year - born.year - ((then.month, then.day) < (born.month, born.day)))

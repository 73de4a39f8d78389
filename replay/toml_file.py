"""Reads TOML files into validated settings, with errors that name the key."""

import codecs
import difflib
import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from replay.errors import InputError

MAX_BYTES = 1 << 20
MAX_DEPTH = 32

_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_LONG_KEY = re.compile(rf"(?m)(?:^|[{{,\[])(?:{_KEY_PART}\.){{{MAX_DEPTH}}}")
_INSTALLED = Path(__file__).parent / "configs"
SHIPPED_CONFIGS = _INSTALLED if _INSTALLED.is_dir() else Path(__file__).parents[1] / "configs"


class Section(BaseModel):
    """A table of a TOML file. Unknown keys are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


SectionT = TypeVar("SectionT", bound=Section)


def read_toml(path: Path) -> dict[str, Any]:
    """Parse a file in UTF-8, or in UTF-16 with its byte-order mark as Windows saves it."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
        if len(raw) > MAX_BYTES:
            raise InputError(f"{path}: larger than the limit of {MAX_BYTES >> 20} MB")
        is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = "\n".join(raw.decode("utf-16" if is_utf16 else "utf-8-sig").splitlines())
        # tomllib takes memory by the square of the parts of a dotted key.
        if _LONG_KEY.search(text) or _depth(table := tomllib.loads(text)) > MAX_DEPTH:
            raise RecursionError
        return table
    except RecursionError as error:
        raise InputError(f"{path}: nested deeper than the limit of {MAX_DEPTH}") from error
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: not UTF-8 text; save it as UTF-8") from error
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from error


def _depth(value: object) -> int:
    if not isinstance(value, dict | list):
        return 0
    return 1 + max(map(_depth, value.values() if isinstance(value, dict) else value), default=0)


def validate(section: type[SectionT], table: dict[str, Any], origin: object) -> SectionT:
    """Build the settings, or raise an error that starts with `origin` and names the key."""
    try:
        return section.model_validate(table)
    except ValidationError as error:
        # A misspelt key also leaves the right one missing: report the cause.
        problem = min(error.errors(), key=lambda problem: problem["type"] == "missing")
        path = [str(part) for part in problem["loc"] if part != "[key]"]
        key = ".".join(path)
        if problem["type"] == "extra_forbidden" or "[key]" in problem["loc"]:
            message = f"unknown key {key}{_suggestion(path[-1], section)}"
        else:
            reason = problem["msg"].removeprefix("Value error, ")
            message = f"{key}: {reason}" if key else reason
        raise InputError(f"{origin}: {message}") from error


def _suggestion(misspelt: str, section: type[Section]) -> str:
    schema = section.model_json_schema()
    tables = [schema, *schema.get("$defs", {}).values()]
    known = {key for table in tables for key in table.get("properties", table.get("enum", ()))}
    close = difflib.get_close_matches(misspelt.lower(), known - {misspelt}, n=1)
    return f" (did you mean {close[0]}?)" if close else ""

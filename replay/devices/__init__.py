"""Live inputs. A device's module is imported only when it is named, to keep the start quick."""

import importlib
from collections.abc import Iterator
from types import ModuleType

from replay.options import SourceOptions
from replay.stream import Source

_MODULES = {"serial": "serial_port", "lsl": "lsl", "polar": "polar", "brainflow": "brainflow"}
KINDS = tuple(_MODULES)


def is_device(name: str) -> bool:
    """Whether the name is `-`, or begins with one of the `KINDS` and a colon."""
    return name == "-" or name.startswith(tuple(f"{kind}:" for kind in KINDS))


def open_device(name: str, options: SourceOptions) -> Source:
    """Open what `is_device`."""
    if name == "-":
        from replay.devices.standard_input import StandardInput

        return StandardInput(options)
    device: Source = _module(name.partition(":")[0]).connect(name, options)
    return device


def in_reach(kind: str) -> Iterator[tuple[str, str]]:
    """The name to open and a description, for each device of a kind that can be found now."""
    yield from _module(kind).in_reach()


def _module(kind: str) -> ModuleType:
    return importlib.import_module(f"{__name__}.{_MODULES[kind]}")

"""A real-time ECG monitor. The names in `__all__` are the public API; see docs/api.md."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from monitor.events import Alert, Beat, Finding
    from monitor.pipeline.monitor import Monitor
    from monitor.pipeline.plugins.plugin import Plugin, Window
    from replay.errors import InputError

__all__ = ["Alert", "Beat", "Finding", "InputError", "Monitor", "Plugin", "Window"]

_HOMES = {
    "Monitor": "monitor.pipeline.monitor",
    "InputError": "replay.errors",
    "Plugin": "monitor.pipeline.plugins.plugin",
    "Window": "monitor.pipeline.plugins.plugin",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `ecgmon --help` does not wait for numba.
    if name not in __all__:
        raise AttributeError(f"module 'monitor' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES.get(name, "monitor.events")), name)

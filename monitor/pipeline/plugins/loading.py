"""Finds and checks the plug-ins that the command line or a program names."""

import functools
import hashlib
import importlib
import importlib.util
import inspect
import sys
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import redirect_stdout
from importlib.machinery import SourceFileLoader
from numbers import Real
from pathlib import Path
from types import ModuleType
from typing import Any

from monitor.config.alarms import AlarmRule
from monitor.events import NAME, Kind, Priority
from monitor.pipeline.lane import FAST, SLOW
from monitor.pipeline.plugins.caller import Caller, CallError
from monitor.pipeline.plugins.plugin import Plugin
from replay.errors import InputError
from replay.toml_file import validate

PluginReference = str | Path | type[Plugin]
"""A class, or a file or a module that defines one or more."""

START_S = 60.0
"""The time limit for importing a plug-in, and for making an instance."""
_MAX_SPAN_S = 3600
_QUIET_S = 300.0
_NAME_RULE = "up to 40 letters, digits, _ and -, with a letter first"


def load_plugins(references: Iterable[PluginReference]) -> tuple[type[Plugin], ...]:
    """The checked classes, each once. This runs the user's code."""
    plugins = tuple(dict.fromkeys(plugin for each in references for plugin in _classes(each)))
    names = Counter(f"the name {plugin.name}" for plugin in plugins)
    names.update(f"the kind {kind}" for plugin in plugins for kind in plugin.alerts)
    if doubled := [name for name, count in names.items() if count > 1]:
        raise InputError(f"two plug-ins have {doubled[0]}")
    return plugins


def plugin_kinds(references: Iterable[PluginReference]) -> dict[Kind, AlarmRule]:
    """The kinds of alert that these plug-ins add, with their rules."""
    plugins = load_plugins(references)
    return {kind: rule for plugin in plugins for kind, rule in _rules(plugin).items()}


def _classes(reference: PluginReference) -> list[type[Plugin]]:
    if isinstance(reference, str | Path):
        module = _module(str(reference))
        found, origin = _defined_in(module), f"{reference}: "
        if not found:
            raise InputError(f"{reference}: it defines no subclass of monitor.Plugin")
    elif isinstance(reference, type) and issubclass(reference, Plugin):
        found, origin = [reference], ""
    else:
        raise InputError(
            f"a plug-in is a subclass of monitor.Plugin, a file or a module, not {reference!r}"
        )
    for plugin in found:
        try:
            _check(plugin)
        except InputError as error:
            raise InputError(f"{origin}{plugin.__name__}: {error}") from error
    return found


def _module(reference: str) -> ModuleType:
    path = Path(reference)
    if path.is_file():
        load = functools.partial(_run_file, path.resolve())
    elif path.suffix != ".py" and all(part.isidentifier() for part in reference.split(".")):
        load = functools.partial(importlib.import_module, reference)
    else:
        raise InputError(f"{reference}: no such plug-in file")
    try:
        with redirect_stdout(sys.stderr):
            module: ModuleType = Caller().call(load, START_S)
    except CallError as error:
        raise InputError(f"{reference}: the plug-in does not load: {error}") from error
    vars(module).setdefault("print", _print_to_stderr)
    return module


def _run_file(path: Path) -> ModuleType:
    source = path.read_bytes()
    # The name must not shadow a library's, and an edited file is a new module.
    name = f"ecgmon_plugin_{hashlib.sha256(bytes(path) + source).hexdigest()[:16]}"
    if name in sys.modules:
        return sys.modules[name]
    spec = importlib.util.spec_from_loader(name, SourceFileLoader(name, str(path)))
    assert spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # As a script does, it may import its neighbours.
    try:
        exec(compile(source, path, "exec"), vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    return module


def _print_to_stderr(*values: object, **options: Any) -> None:
    """Stands in for `print` in a plug-in, since stdout holds the results."""
    print(*values, **{"file": sys.stderr, **options})


def _defined_in(module: ModuleType) -> list[type[Plugin]]:
    """Its own plug-ins, or a package's re-exported ones, without their unnamed base classes."""
    classes = [
        each
        for each in vars(module).values()
        if isinstance(each, type)
        and issubclass(each, Plugin)
        and f"{each.__module__}.".startswith(f"{module.__name__}.")
        and each is not Plugin
    ]
    bases = {base for each in classes for base in each.__mro__[1:]}
    return [each for each in classes if each not in bases or hasattr(each, "name")]


def _check(plugin: type[Plugin]) -> None:
    name = getattr(plugin, "name", None)
    if not isinstance(name, str) or not NAME.fullmatch(name):
        raise InputError(f"it needs a name of {_NAME_RULE}")
    if name in {"summary", "settings", *(analyzer.name for analyzer in (*FAST, *SLOW))}:
        raise InputError(f"the name {name} is that of a built-in analyzer")
    spans = {"window_s": plugin.window_s, "every_s": plugin.every_s}
    if plugin.timeout_s is not None:
        spans["timeout_s"] = plugin.timeout_s
    for key, seconds in spans.items():
        if not isinstance(seconds, Real) or not 0.1 <= float(seconds) <= _MAX_SPAN_S:
            raise InputError(f"{key} must be from 0.1 to {_MAX_SPAN_S} seconds, not {seconds!r}")
    if plugin.analyze is Plugin.analyze or not callable(plugin.analyze):
        raise InputError("it needs a method analyze(self, window)")
    try:
        inspect.signature(plugin).bind()
    except TypeError as error:
        raise InputError("its constructor must need no arguments") from error
    _rules(plugin)


def _rules(plugin: type[Plugin]) -> dict[Kind, AlarmRule]:
    if not isinstance(plugin.alerts, Mapping):
        raise InputError('alerts must give each kind a priority, as {"too_tall": "low"}')
    rules = {}
    for name, given in plugin.alerts.items():
        if not isinstance(name, str) or not NAME.fullmatch(name):
            raise InputError(f"the kind {name!r} needs a name of {_NAME_RULE}")
        kind = Kind.named(name)
        if kind.built_in:
            raise InputError(f"the kind {name} is built in; give yours another name, as my_{name}")
        keys = dict(given) if isinstance(given, Mapping) else {"priority": given}
        if fixed := sorted({"hides", "latching"} & keys.keys()):
            raise InputError(f"alerts.{name}: a plug-in cannot set {fixed[0]}")
        defaults = {"quiet_s": 0.0 if keys.get("priority") == Priority.HIGH else _QUIET_S}
        rules[kind] = validate(AlarmRule, defaults | keys, f"alerts.{name}")
    return rules

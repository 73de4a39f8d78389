"""Runs a user's own analyzers."""

from monitor.pipeline.plugins.lane import BackgroundLane, PluginLane
from monitor.pipeline.plugins.loading import PluginReference, load_plugins, plugin_kinds

__all__ = ["BackgroundLane", "PluginLane", "PluginReference", "load_plugins", "plugin_kinds"]

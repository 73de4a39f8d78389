"""Where downloads are kept."""

from pathlib import Path

import platformdirs

COMPLETE_MARKER = ".complete"
"""The file that tells a whole database in the cache from a few of its records."""


def cache_folder() -> Path:
    """The user's own folder of databases."""
    return platformdirs.user_cache_path("ecgmon") / "physionet"

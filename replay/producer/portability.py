"""Whether to do without what only POSIX systems have."""

import os
import sys


def is_portable_mode() -> bool:
    """True on Windows. `ECGMON_PORTABLE=1` forces it elsewhere, so that it can be tested there."""
    return sys.platform == "win32" or os.environ.get("ECGMON_PORTABLE") == "1"

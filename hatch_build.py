"""Compiles the kernels while the package is built. ECGMON_PRECOMPILE=0 leaves that to first use."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_INSTALLED = "monitor/signal/compiled"


class Precompile(BuildHookInterface):
    """A failure costs time at the first run and nothing else, so it does not fail the build."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._folder = Path(tempfile.mkdtemp())
        if os.environ.get("ECGMON_PRECOMPILE") == "0":
            return
        command = [sys.executable, "-m", "monitor.pipeline.precompile", self._folder]
        if subprocess.run(command, cwd=self.root, check=False).returncode:
            self.app.display_warning("The kernels will be compiled on first use instead.")
        elif version == "editable":
            shutil.rmtree(Path(self.root, _INSTALLED), ignore_errors=True)
            shutil.copytree(
                self._folder, Path(self.root, _INSTALLED), copy_function=shutil.copyfile
            )
        else:
            build_data["force_include"][str(self._folder)] = _INSTALLED

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        shutil.rmtree(self._folder)

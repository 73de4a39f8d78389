"""Prints each dependency of the package and of its users' extras at its stated lower bound."""

import tomllib
from pathlib import Path

# The first three are not for users, and bioread needs a newer numpy than we do.
LEFT_OUT = {"dev", "test", "train", "biopac"}

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
groups = [project["dependencies"], *(extras[name] for name in extras.keys() - LEFT_OUT)]
for requirement in sorted({each for group in groups for each in group if "ecgmon" not in each}):
    print(requirement.replace(">=", "=="))

"""Prints each dependency in pyproject.toml at the lowest version that it states."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
for requirement in project["dependencies"]:
    if stated := re.match(r"([\w.-]+)>=([\d.]+)", requirement):
        print(f"{stated[1]}=={stated[2]}")

"""The folder that holds the state."""

import os
from pathlib import Path


def find_home(given: Path | None = None) -> Path:
    """``--home``, else MORTALITY_HOME, else ./.mortality."""
    chosen = given or os.environ.get("MORTALITY_HOME") or ".mortality"
    return Path(os.path.abspath(os.path.expanduser(chosen)))

"""The folder that holds the state."""

import hashlib
import os
from pathlib import Path


def find_home(given: Path | None = None) -> Path:
    """``--home``, else MORTALITY_HOME, else ./.mortality."""
    chosen = given or os.environ.get("MORTALITY_HOME") or ".mortality"
    return Path(os.path.abspath(os.path.expanduser(chosen)))


def shortened(name: str, most: int = 40) -> str:
    """For a path, in which Windows allows 260 characters. A hash stands for the middle."""
    if len(name) <= most:
        return name
    start = (most - 10) // 2
    mark = hashlib.sha256(name.encode()).hexdigest()[:8]
    return f"{name[:start]}~{mark}~{name[start + 10 - most :]}"


def cache_folder(home: Path, study: str) -> Path:
    return home / "cache" / shortened(study)

"""``python -m mortality_assets.cli.reference docs/reference`` writes the reference pages."""

import sys
from pathlib import Path

from mortality_assets.cli.reference.checks import checks_page
from mortality_assets.cli.reference.settings import settings_page


def pages() -> dict[str, str]:
    return {"settings.md": settings_page(), "checks.md": checks_page()}


if __name__ == "__main__":
    for name, text in pages().items():
        Path(sys.argv[1], name).write_text(text, encoding="utf-8", newline="\n")

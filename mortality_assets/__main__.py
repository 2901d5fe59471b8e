"""``python -m mortality_assets`` is the ``mortality`` command."""

from mortality_assets.cli.main import entry_point

if __name__ == "__main__":
    raise SystemExit(entry_point())

"""The command with blank charts, for tests of real processes."""

import mortality_assets.orchestration.refresh  # noqa: F401  (A fork server loads it once.)
from mortality_assets.cli.main import entry_point
from mortality_assets.publish import chart_cache, documents

chart_cache.svg = lambda *_: "<svg/>"
documents._MOST_CELLS = 100

if __name__ == "__main__":
    raise SystemExit(entry_point())

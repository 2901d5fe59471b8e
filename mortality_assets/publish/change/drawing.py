"""A comparison's waterfalls as image files."""

from pathlib import Path

from mortality_assets.errors import InputError
from mortality_assets.files import write_atomically
from mortality_assets.publish import charts
from mortality_assets.publish.change.compare import Comparison
from mortality_assets.publish.change.views import waterfall


def write_waterfalls(comparison: Comparison, out: Path) -> list[Path]:
    """With several sexes, each file's name ends in its sex."""
    if out.suffix.lower() not in (".svg", ".png"):
        raise InputError(f"--chart {out}: give a file that ends in .svg or .png.")
    paths = []
    for sex, change in comparison.changes.items():
        image = charts.image(waterfall(change.to_frame()), out.suffix)
        paths.append(out.with_stem(f"{out.stem}_{sex}") if len(comparison.changes) > 1 else out)
        write_atomically(paths[-1], image)
    return paths

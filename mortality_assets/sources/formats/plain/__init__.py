"""Tables as people write them: stacked headers, titles, and blocks beside and below each other."""

from mortality_assets.sources.formats.plain.blocks import layouts
from mortality_assets.sources.formats.plain.headers import Headers

__all__ = ["Headers", "layouts"]

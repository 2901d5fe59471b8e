"""What the figures of an improvement scale in the SOA's library mean.

All but six of its 57 scales give the yearly fall in q. The six say otherwise in their comments.
"""

import re

from mortality_assets.message import Message, say
from mortality_assets.sources.formats.xtbml import Document

_CONVENTIONS = {
    "change": r"Values are negative reflecting rate of decrease",  # 1440–1443
    "factor": r"e\^\[.G\(t\)λ\(x\)\]",  # 2963 and 2964
}
_AUSTRIAN = say(
    "The AVÖ 2005 R damps this trend, with G(t) = 100·arctan((t − 2001)/100) in place of the years "
    "since 2001. The scale is applied undamped, unless the study damps it."
)
_WARNINGS = {
    "1440": say(
        "The library's figures for this scale are about a tenth of those of its three companions, "
        "soa:1441 to soa:1443, which points to a slip in transcription. Check them against the "
        "Australian Life Tables 2005-07, and give the right ones in a file."
    ),
    "2963": _AUSTRIAN,
    "2964": _AUSTRIAN,
}


def convention(document: Document) -> str:
    """``improvement``, ``change`` or ``factor``."""
    marked = (name for name, mark in _CONVENTIONS.items() if re.search(mark, document.comments))
    return next(marked, "improvement")


def warnings(document: Document) -> list[Message]:
    return [_WARNINGS[document.identity]] if document.identity in _WARNINGS else []

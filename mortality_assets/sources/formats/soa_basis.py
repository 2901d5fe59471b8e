"""The basis of a table of the Society of Actuaries, as far as its own metadata state it."""

import re
from typing import Literal

from mortality_assets.model.basis import Basis
from mortality_assets.sources.core.keys import years_of
from mortality_assets.sources.formats.stated import age_basis_in, basis_in
from mortality_assets.sources.formats.xtbml import Document, Part

#: Each is tried on the content type and the name together. The first that fits holds.
_DECREMENTS = {
    "remarriage": r"Remarriage",
    "death or disability": r"Death plus Waiver",
    "termination": r"^Termination Voluntary.*Total Termination",
    "lapse": r"^Termination Voluntary",
    "claim": r"^Claim Incidence.*(Cancer|Hospital|Surgical)",
    "disability": r"^Claim Incidence",
    "claim termination": r"^Claim Termination",
    "recovery": r"^Disability Recovery",
    "accidental death": r"^ADB",
    "death": r"^([^:]*Mortality|CSO ?/ ?CET|Group Life|Life Table):",
}
_BEST_ESTIMATE = re.compile(
    r"^Population Mortality|\b(Basic|Unloaded|VBT|Experience Table|UP-94|RPH?-20\d\d|CPM2014)\b"
    r"|\b(Pub\w*|Pri)(\.H)?-20\d\d"
)
_LOADED = re.compile(r"\b(CSO|CET|Loaded|Valuation Table|DAV-Sterbetafel|GAM Static|IAM Period)\b")
#: Families whose name is the year from which their improvement scale runs.
_NAMED_FOR_BASE_YEAR = re.compile(
    r"^(?:RPH?-|CPM)(20\d\d)|^(\d{4}) (?:VBT|IAM (?:Basic|Period) Table|GAM Static)"
)
_BASE_YEAR = re.compile(r"Base Year (?:Mortality for |\w+ 1, )?(\d{4})|(\d{4}) Base (?:Year|Mort)")
_YEARS = re.compile(r"(?<![\d.])\d{4}(?:[-–/_](?:\d{4}|\d\d))?(?!\d)")
_LONGEST_PERIOD = 15


def _order(label: str) -> Literal[1, 2] | None:
    if _BEST_ESTIMATE.search(label):
        return 2
    return 1 if _LOADED.search(label) and "Modern" not in label else None


def _base_year(document: Document, part: Part) -> float | None:
    """A part's own description counts, since that of the whole file is at times another's."""
    stated = _BASE_YEAR.search(f"{document.name} {part.description}")
    if found := stated or _NAMED_FOR_BASE_YEAR.search(document.name):
        return float(found[1] or found[2])
    named = {years_of(text.replace("_", "-")) for text in _YEARS.findall(document.name)}
    years = named.pop() if document.content == "Population Mortality" and len(named) == 1 else None
    if years and years.last - years.first < _LONGEST_PERIOD:
        return (years.first + years.last) / 2
    return None


def basis_of(document: Document, part: Part) -> Basis:
    """Our own exports state all that is known of theirs in keywords, so nothing is inferred."""
    if stated := basis_in(document.place, document.keywords):
        return stated
    if document.identity == "0":
        return Basis()
    label = f"{document.content}: {document.name}"
    decrement = next((name for name, mark in _DECREMENTS.items() if re.search(mark, label)), None)
    return Basis(
        decrement=decrement,
        order=_order(label) if decrement == "death" else None,
        base_year=_base_year(document, part) if part.axes == ("age",) else None,
        age_basis=age_basis_in(document.name, document.description, part.description),
        weight="amount" if re.search(r"Amount-weighted|\bAmounts \(", part.description) else None,
    )

"""The Society of Actuaries' table library, as the package pymort ships it, and its conventions."""

import re
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.files import Location
from mortality_assets.message import say
from mortality_assets.model.basis import Basis
from mortality_assets.model.partition import MAX_AGE, Sex
from mortality_assets.sources.core.codes import sex_named_in
from mortality_assets.sources.core.names import shown
from mortality_assets.sources.core.remarks import assume
from mortality_assets.sources.formats.soa_basis import basis_of
from mortality_assets.sources.formats.xtbml import Document, Part
from mortality_assets.text import spans

SCALE = "Projection Scale"
_NO_RATES = {
    SCALE: "is an improvement scale. Use it in [trend]",
    "Selection Factors": "holds selection factors, which multiply another table's rates",
    "Claim Cost (in Disability)": "holds claim costs, which are amounts",
    "Premium Persistency": "holds premium persistency, which is a share of premiums",
}
#: The library files these among its tables of rates.
_NAMED_OTHERWISE = {
    r"\bfactors\b": "holds factors, which multiply other figures",
    r"survival probability": "holds probabilities of survival",
    r"claim cost": _NO_RATES["Claim Cost (in Disability)"],
}


def is_reference(reference: str) -> bool:
    return reference.strip().lower().startswith("soa:")


def library_folder() -> Path:
    """Found without importing pymort, which is slow."""
    package = find_spec("pymort")
    if package is None or package.origin is None:
        raise InputError("The SOA tables come with the package pymort. Install it.")
    return Path(package.origin).parent / "table_xml"


def parse_reference(reference: str) -> tuple[Location, str | None]:
    """The file of ``soa:N``, and the part that ``soa:N/2`` chooses."""
    found = re.fullmatch(r"soa: ?0*(\d{1,9})(?:/(\d{1,3}))?", reference.strip().lower())
    if not found:
        raise InputError(f"{shown(reference)} is no SOA table. Write its number, like soa:1501.")
    path = library_folder() / f"t{found[1]}.xml"
    if not path.is_file():
        raise InputError(
            f"soa:{found[1]}: the library has no table of this number. Look it up at "
            "mort.soa.org, and download a newer table from there as XTbML."
        )
    return Location(f"soa:{found[1]}", str(path)), found[2]


def _no_table(document: Document, why: str) -> InputError:
    return InputError(
        f"{document.place} ({document.content or 'XTbML'}: {document.name}) {why}. "
        "It is no table of one-year rates by single age: choose another."
    )


def _is_select(part: Part) -> bool:
    return part.axes == ("age", "duration")


def _tables(parts: list[Part]) -> list[list[Part]]:
    """Select parts belong to the ultimate part that follows them."""
    tables: list[list[Part]] = []
    for part in parts:
        if tables and _is_select(tables[-1][-1]) and part.axes in (("age",), ("age", "duration")):
            tables[-1].append(part)
        else:
            tables.append([part])
    return tables


def _steps(part: Part) -> int:
    """The usual distance between its ages."""
    ages = np.unique(part.frame["age"])
    return int(np.median(np.diff(ages))) if len(ages) > 1 else 1


def _fault(table: list[Part]) -> str | None:
    """Why these parts are no table by single age."""
    last = table[-1]
    if set(last.axes) not in ({"age"}, {"age", "year"}, {"age", "birth_year"}):
        if _is_select(last):
            return "has select rates, but no ultimate rates to follow them"
        return f"goes by {' and '.join(last.axes)}" + ("" if "age" in last.axes else ", not by age")
    if _steps(last) > 1 or last.frame["age"].nunique() < 2:
        return "has figures for some ages only (if each is for a whole band, set abridged = true)"
    if any(not part.frame["age"].between(0, MAX_AGE).all() for part in table):
        return f"has ages outside 0–{MAX_AGE}"
    return None


def choose(document: Document, sex: Sex | None, part: str | None) -> list[Part]:
    """The parts of the one table that is meant."""
    tables = _tables(document.parts)
    if part is not None:
        chosen = [t for n, t in enumerate(tables, 1) if part in (str(n), t[0].description)]
    else:
        chosen = [table for table in tables if not _fault(table)]
        # An abridged table keeps its first ages in a part of their own.
        if not chosen or (len(tables) > 1 and all(len(t[-1].frame) <= 6 for t in chosen)):
            faults = [_fault(table) for table in tables]
            raise _no_table(document, next(filter(None, faults), "has too few ages"))
        of_sex = [table for table in chosen if sex and sex_named_in(table[0].description) == sex]
        chosen = of_sex or chosen
    if len(chosen) != 1:
        options = "; ".join(f"{n}: {t[0].description[-90:]}" for n, t in enumerate(tables[:9], 1))
        how = f"{document.place}/1" if is_reference(document.place) else 'sheet = "1"'
        raise InputError(
            f"{document.place} ({document.content}: {document.name}) holds {len(tables)} "
            f"table(s). Choose one by its number, like {how}. They are {options}"
        )
    if fault := _fault(chosen[0]):
        raise _no_table(document, fault)
    return chosen[0]


def _select_rows(part: Part, first_duration: int) -> pd.DataFrame:
    """By attained age and completed years. Some British tables are printed that way already."""
    frame = part.frame.assign(duration=part.frame["duration"] - first_duration)
    by_attained_age = "q[x-t]+t" in part.description.replace(" ", "")
    return frame if by_attained_age else frame.assign(age=frame["age"] + frame["duration"])


def _by_attained_age(select: list[Part], ultimate: Part) -> pd.DataFrame:
    """Some tables print the ultimate rate in the row of the issue age, and do not say so.

    Then it follows the last select rate of the same row, and lies far above it a select period on.
    """
    if not select:
        return ultimate.frame
    early = select[-1].frame
    period = early["duration"].nunique()
    last = early[early["duration"] == early["duration"].max()].set_index("age")["value"]
    q = ultimate.frame.set_index("age")["value"]
    same_rows = (q.index.min(), q.index.max()) == (early["age"].min(), early["age"].max())
    if same_rows and period >= 5 and q.index.is_unique and last.index.is_unique:
        beside, later = (q.reindex(last.index + n).to_numpy() / last for n in (0, period))
        if beside.median() >= 1 and later.median() > 2:
            return ultimate.frame.assign(age=ultimate.frame["age"] + period)
    return ultimate.frame


def _are_survivors(frame: pd.DataFrame) -> bool:
    """Falling from about 1 to about 0, as no rate does."""
    by_age = frame.groupby("age")["value"].max()
    ends = len(by_age) > 20 and by_age.iloc[0] > 0.9 and by_age.iloc[-1] < 0.1
    return bool(ends and by_age.is_monotonic_decreasing)


def _from_survivors(document: Document, part: Part) -> Part:
    """q is the fall in l(x), so the last age has a rate only if no survivors follow it."""
    alive = part.frame.set_index("age")["value"]
    q = (1 - alive.reindex(alive.index + 1).to_numpy() / alive)[alive > 0].dropna()
    if (q < 0).any():
        ages = spans(q.index[q < 0] + 1)
        raise _no_table(document, f"holds numbers of lives that rise at age {ages}")
    said = say("It holds the survivors l(x), so q is taken as 1 − l(x + 1) / l(x).")
    assume(document.place, said, harmless=True)
    return replace(part, frame=q.reset_index())


def _bands(document: Document) -> pd.DataFrame:
    """An abridged table keeps its first ages in a part of their own. Its last band is open."""
    frame = pd.concat(part.frame for part in document.parts).rename(columns={"value": "q"})
    if list(frame) != ["age", "q"] or frame["age"].duplicated().any():
        raise _no_table(document, "is abridged, and has more than one figure for a band")
    if not (frame["q"].between(0, 1).all() and frame["age"].between(0, MAX_AGE).all()):
        raise _no_table(document, "is abridged, and holds figures that are no probabilities")
    frame = frame.sort_values("age", ignore_index=True)
    return frame.assign(last_age=frame["age"].shift(-1) - 1)[:-1]


def rates(
    document: Document, sex: Sex | None, part: str | None, abridged: bool | None = None
) -> tuple[pd.DataFrame, Basis]:
    """``age`` and ``q``, with ``duration``, ``year``, ``birth_year`` or a band's ``last_age``."""
    if document.content in _NO_RATES:
        raise _no_table(document, _NO_RATES[document.content])
    for mark, why in _NAMED_OTHERWISE.items():
        if is_reference(document.place) and re.search(mark, document.name, re.I):
            raise _no_table(document, why)
    is_named_so = "Abridged" in document.name and _steps(document.parts[-1]) > 1
    if abridged or (abridged is None and is_named_so):
        return _bands(document), basis_of(document, document.parts[-1])
    *select, last = choose(document, sex, part)
    is_life_table = document.content == "Life Table" and last.frame["value"].max() > 1
    if is_life_table and last.axes == ("age",) and not select:
        last = _from_survivors(document, last)
    elif _are_survivors(last.frame):
        raise _no_table(document, "holds numbers of lives: the survivors at each age")
    first_duration = min((int(each.frame["duration"].min()) for each in select), default=0)
    pieces = [_select_rows(each, first_duration) for each in select]
    frame = pd.concat([*pieces, _by_attained_age(select, last)], ignore_index=True)
    frame = frame.rename(columns={"value": "q"})
    if not frame["q"].between(0, 1).all():
        largest = (
            frame["q"][frame["q"].abs().idxmax()] if frame["q"].max() > 1 else frame["q"].min()
        )
        raise _no_table(document, f"holds figures such as {largest:g}, which are no probabilities")
    if last.axes == ("age",):
        ages = last.frame["age"]
        if gaps := set(range(ages.min(), ages.max())) - set(ages):
            raise _no_table(document, f"has no rate at age {spans(gaps)}")
    if frame.duplicated([name for name in frame if name != "q"]).any():
        raise _no_table(document, "has two rates for the same cell")
    return frame, basis_of(document, last)

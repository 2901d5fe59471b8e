"""A commented study.toml for the user's own files, with methods that are tried on them first."""

import os
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from mortality_assets.cli.inspection import Inspection, contents_named, inspected, section_lines
from mortality_assets.derivation.derive import derive
from mortality_assets.errors import InputError, MortalityError
from mortality_assets.files import is_url, without_secrets
from mortality_assets.message import say
from mortality_assets.model.partition import Period
from mortality_assets.sources.core.remarks import as_toml, assume, pass_on, toml_lines
from mortality_assets.sources.kinds import Contents
from mortality_assets.stages.contract import Publication

#: The longest period of a first study, and the years of a population that are pooled.
_MOST_YEARS, _POPULATION_YEARS = 10, 3
#: The graduated ages leave out so many deaths at the young end, and this share at the old end.
_YOUNG_DEATHS, _OLD_SHARE = 5, 0.01
_CLOSING = """# Margins turn the best estimate into the first order. Without them it is the same.
# [margins]
# fluctuation = { level = 0.95, lives = 200000, ages = [20, 65] }
# error = 0.10
"""
_TREND = """# A trend makes generation tables. With [population] over many years it can be fitted.
# [trend]
# method = "given"
# factor = 0.01
"""


def _by_contents(files: Sequence[str], settings: Mapping[str, Any]) -> dict[Contents, Inspection]:
    """The settings are for the first file, and for those of its kind."""
    kinds: dict[Contents, list[str]] = {}
    for name in files:
        if is_url(name) and without_secrets(name) != name:
            raise InputError(
                f"{without_secrets(name)}: study.toml would keep this URL's password or "
                "query. Give it without them."
            )
        kinds.setdefault(contents_named(name, settings if name == files[0] else {}), []).append(
            name
        )
    found: dict[Contents, Inspection] = {}
    for number, names in enumerate(kinds.values()):
        one = inspected(names, {} if number else settings)
        if one.error:
            raise one.error
        if one.contents in found or {"records", "aggregates"} <= {one.contents, *found}:
            raise InputError(
                f"{names[0]} and {files[0]} would fill the same section. Name only one kind."
            )
        found[one.contents] = one
        pass_on(one.remarks)
    if set(found) == {"scale"}:
        raise InputError(
            f"{files[0]}: is an improvement scale. Name a table or experience beside it."
        )
    return found


def _last_run(years: list[int], most: int) -> Period:
    first = years[-1]
    while first - 1 in years and years[-1] - first + 1 < most:
        first -= 1
    return Period(first, years[-1])


def _period_of(found: Inspection, most: int) -> Period | None:
    """The latest years that the data have for every sex, without cutting a span of years."""
    frame = found.frame
    if frame is not None and found.contents == "table" and "birth_year" in frame:
        counts = (frame["birth_year"] + frame["age"]).value_counts()
        year = int(counts.index[counts == counts.max()].max())
        return Period(year, year)
    if frame is None or not found.years:
        return None
    if "last_year" in frame and (frame["last_year"] > frame["year"]).any():
        last = frame.loc[frame["last_year"].idxmax()]
        return Period(int(last["year"]), int(last["last_year"]))
    years = [set(own["year"]) for _, own in frame.groupby("sex")]
    return _last_run(sorted(map(int, set.intersection(*years))) or found.years, most)


def _ages(frame: pd.DataFrame) -> list[int]:
    """The ages with exposure, without the ends where there is hardly a death."""
    cells = frame[frame["exposure"] > 0].groupby("age")["deaths"].sum()
    old = _OLD_SHARE * cells.sum()
    from_the_top = cells[::-1].cumsum()[::-1]
    ages = cells.index[(cells.cumsum() >= min(_YOUNG_DEATHS, old)) & (from_the_top >= old)]
    return [int(ages[0]), int(ages[-1])]


def _graduations(experience: Inspection | None, period: Period) -> Iterator[list[str]]:
    if experience is None or experience.frame is None:
        yield []
        return
    frame = experience.frame
    frame = frame[frame["year"].isin(period.years)] if "year" in frame else frame
    by_sex = {str(sex): _ages(own) for sex, own in frame.groupby("sex") if own["exposure"].any()}
    ages = by_sex if len({*map(tuple, by_sex.values())}) > 1 else next(iter(by_sex.values()))
    for method, comment in (
        (
            "penalised-likelihood",
            "This method chooses its own smoothing, and copes with few deaths.",
        ),
        ("gompertz", "The data are too few for a free curve, so a law is fitted."),
        ("none", "No method could be fitted, so the raw rates stand."),
    ):
        yield [
            "[graduation]",
            f"# {comment}",
            *toml_lines({"method": method}),
            "# The ages with enough deaths.",
            *toml_lines({"ages": ages}),
        ]


def _tails(found: Mapping[Contents, Inspection]) -> Iterator[tuple[int, list[str]]]:
    """The final age, and the section that reaches it."""
    frames = [one.frame for kind, one in found.items() if kind != "scale" and one.frame is not None]
    last = int(min(frames[0].groupby("sex")["age"].max()))
    if set(found) <= {"table", "scale"} and "birth_year" not in frames[0]:
        yield last, []
        return
    for method in ("kannisto", "gompertz"):
        yield (
            121,
            [
                "[tail]",
                "# Continues the curve to the final age. 'support' sets the ages to fit on.",
                f'method = "{method}"',
            ],
        )
    yield last, ["# No [tail] could be fitted, so the table ends with the data's last age."]


def _data_sections(
    found: Mapping[Contents, Inspection], period: Period, folder: Path | None
) -> list[list[str]]:
    """Paths are relative to the folder, or absolute without one."""

    def path(name: str) -> str:
        if is_url(name) or name.startswith(("soa:", "sql:")):
            return name
        whole = Path(os.path.realpath(os.path.expanduser(name)))
        base = folder and Path(os.path.realpath(folder))
        is_near = base is not None and whole.parts[:2] == base.parts[:2]
        return (Path(os.path.relpath(whole, base)) if is_near else whole).as_posix()

    sections = []
    for kind in ("records", "aggregates", "population", "table", "scale"):
        if (one := found.get(kind)) is None:
            continue
        name, keys = section_lines(
            replace(one, files=[*map(path, one.files)], snapshots=[*map(path, one.snapshots)])
        )
        comments = {
            "records": [
                "Policy records. 'by' keeps groups, and 'min_policy_year' skips select years."
            ],
            "aggregates": [
                'Exposure and deaths by age. If the exposure is central, add exposure = "central".'
            ],
            "population": [
                "The population's rates. Beside [experience], they serve the ages that it lacks."
            ],
            "table": ["The table to start from. 'factor' scales it."],
            "scale": ["The improvement scale. 'base_year' says which year the table is for."],
        }[kind]
        if kind == "table" and set(found) - {"table", "scale"}:
            name, comments = (
                "in_force",
                ["The table in use today, which the new one is compared with."],
            )
        own = _period_of(one, _POPULATION_YEARS) if kind == "population" else None
        if own and own != period and "years" not in keys:
            comments.append("'years' are its latest. Left out, it would pool those of the period.")
            keys["years"] = [own.first, own.last]
        if name == "base_table" and one.frame is not None and "birth_year" in one.frame:
            name, comments = "population", ["Rates by birth year, read along the period's years."]
        sections.append([f"[{name}]", *(f"# {comment}" for comment in comments), *toml_lines(keys)])
    return sections


def _head(
    name: str, risk: str, period: Period, dated: bool, final_age: int, sexes: list[str]
) -> list[str]:
    about = (
        "The years observed."
        if dated
        else "The files name no years: put the years observed in place of this one."
    )
    return [
        "# A first study, written by 'mortality init'. Any section may give a 'reason'.",
        f"name = {as_toml(name)}",
        '# "death" for cover on death, "survival" for annuities. It decides which side is safe.',
        f"risk = {as_toml(risk)}",
        f"# {about}",
        f"periods = {as_toml([str(period) if period.last > period.first else str(period.last)])}",
        f"sexes = {as_toml(sexes)}",
        f"final_age = {final_age}",
    ]


def _try(text: str) -> None:
    """Raise the error that a run would stop with."""
    derivation = derive(tomllib.loads(text))
    graph = derivation.graph
    for node in graph.nodes(*graph.periods):
        if not isinstance(graph.asset(node), Publication):
            for finding in (finding for finding in derivation.review(node) if finding.blocks):
                raise InputError(finding.message)


def first_study(folder: Path, files: Sequence[str], risk: str, settings: Mapping[str, Any]) -> str:
    found = _by_contents(files, settings)
    experience = found.get("records") or found.get("aggregates")
    first = experience or found.get("population") or found["table"]
    stated = _period_of(first, _MOST_YEARS if experience else _POPULATION_YEARS)
    other = "population" in found and _period_of(found["population"], _POPULATION_YEARS)
    period = stated or other or Period(date.today().year - 1, date.today().year - 1)
    if not stated:
        message = say(
            "It names no years. Put them in place of {period} in study.toml.", period=period
        )
        assume(files[0], message)
    leading = first.extent()["sexes"]
    sexes = [sex for sex in ("male", "female") if sex in leading] or ["all"]
    errors = []
    for graduation, (final_age, tail) in product(_graduations(experience, period), _tails(found)):
        head = _head(folder.resolve().name, risk, period, bool(stated), final_age, sexes)
        texts = []
        for base in (None, folder):
            sections = [head, *_data_sections(found, period, base), graduation, tail]
            texts.append("".join("\n".join(lines) + "\n\n" for lines in sections if lines))
        try:
            _try(texts[0])
            return texts[1] + ("" if "scale" in found else _TREND + "\n") + _CLOSING
        except MortalityError as error:
            errors.append(error)
    raise InputError(f"No first study runs on these files. {errors[0]}")

"""The study's tables of rates, in full or in extract."""

from collections.abc import Iterator, Sequence

import pandas as pd

from mortality_assets.message import Message, joined, say
from mortality_assets.publish.dossier import Dossier
from mortality_assets.publish.exports.frames import rate_columns
from mortality_assets.publish.key_figures import expectations
from mortality_assets.publish.language import Language
from mortality_assets.publish.report import tables
from mortality_assets.publish.report.blocks import Table
from mortality_assets.publish.wording import SEX_WORDS, heading_of
from mortality_assets.stages.chart import Chart, Series
from mortality_assets.stages.contract import settings_of

_SECOND, _FIRST = say("2nd order"), say("1st order")
_ORDERS = {"q_second_order": _SECOND, "q_first_order": _FIRST, "q": "q"}
_PERIOD_TABLES = {"second_order_table": _SECOND, "first_order_table": _FIRST}
_KEY_AGES, _EXPECTATION_AGES = (20, 40, 65, 80, 100), (0, 65)
_MOST_ACROSS = 6
_EXPERIENCE = (
    ("raw_rates", "exposure", say("Exposure"), ",.0f"),
    ("raw_rates", "deaths", say("Cases"), None),
    ("raw_rates", "q", say("raw q"), ".6f"),
    ("graduated_rates", "q", say("graduated q"), ".6f"),
)
_TREND = (
    ("trend_factors", "second_order", _SECOND, ".3%"),
    ("trend_factors", "first_order", _FIRST, ".3%"),
)
_TREND_CAPTION = say("Trend: the yearly fall in ln q")
_Columns = dict[tuple[str, str], tuple[pd.Series, str | None]]


def _form(dossier: Dossier) -> str:
    stated = [r.figures.get("decimals") or 6 for r in dossier.by_sex(settings_of("table")).values()]
    return f".{max(stated, default=6)}f"


def _columns(dossier: Dossier, wanted: Sequence[tuple[str, str, str, str | None]]) -> _Columns:
    """Under a heading for each sex, unless all have the same."""
    by_sex: dict[str, dict[str, tuple[pd.Series, str | None]]] = {}
    for sex in dossier.sexes:
        for asset, column, heading, form in wanted:
            result = dossier.by_sex(asset).get(sex)
            if result is not None and column in result.frame:
                series = result.frame.set_index(_index_of(result.frame))[column]
                if series.index.is_unique:
                    by_sex.setdefault(SEX_WORDS[sex], {})[heading] = series, form
    values = [{h: list(s.items()) for h, (s, _) in own.items()} for own in by_sex.values()]
    if len(values) == len(dossier.sexes) and all(own == values[0] for own in values):
        by_sex = {"": next(iter(by_sex.values()))}
    return {(sex, heading): own for sex, found in by_sex.items() for heading, own in found.items()}


def _index_of(frame: pd.DataFrame) -> str:
    return "age" if "age" in frame else str(frame.columns[0])


def period_tables(dossier: Dossier, words: Language, caption: Message) -> Iterator[Table]:
    wanted = [(asset, "q", heading, _form(dossier)) for asset, heading in _PERIOD_TABLES.items()]
    return tables.by_age(caption, _columns(dossier, wanted), words)


def key_rates(dossier: Dossier, words: Language) -> Table:
    """A row for each sex and order."""
    rates, years, names = [], [], []
    for sex in dossier.sexes:
        for asset, order in _PERIOD_TABLES.items():
            if result := dossier.by_sex(asset).get(sex):
                rates.append(result.frame.set_index("age")["q"])
                years.append(expectations(result))
                names.append([words(SEX_WORDS[sex]), words(order)])
    ages = [age for age in _KEY_AGES if all(age in q.index for q in rates)] or [rates[0].index[0]]
    starts = [age for age in _EXPECTATION_AGES if all(age in own for own in years)]
    rows = [
        [
            *name,
            *(tables.cell(q.get(age), _form(dossier), words) for age in ages),
            *(tables.cell(own[age], ".1f", words) for age in starts),
        ]
        for name, q, own in zip(names, rates, years, strict=True)
    ]
    groups = [("", 2), (words(say("Rate at age")), len(ages))]
    groups += [(words(say("Period life expectancy")), len(starts))] if starts else []
    at_age = [words(say("at age {age}", age=age)) for age in starts]
    return Table("", ["", "", *map(str, ages), *at_age], rows, groups)


def women_to_men(dossier: Dossier) -> Chart | None:
    series: list[Series] = []
    for asset, order in _PERIOD_TABLES.items():
        rates = {sex: r.frame.set_index("age")["q"] for sex, r in dossier.by_sex(asset).items()}
        if {"male", "female"} <= rates.keys():
            men, women = (q[(q > 0) & (q < 1)] for q in (rates["male"], rates["female"]))
            ratio = (women / men).dropna()
            if not series or (ratio - series[0].y).abs().max() > 0.01:
                role = asset.removesuffix("_table")
                series.append(Series(order, ratio.index, ratio, role=role))  # type: ignore[arg-type]
    title = say("Women's rates in per cent of men's")
    chart = Chart(title, series, say("Age"), say("Ratio"), "percent", levels=[1.0])
    return chart if series else None


def by_age(dossier: Dossier, words: Language) -> Iterator[Table]:
    """The experience and the trend."""
    if experience := _columns(dossier, _EXPERIENCE):
        observed = pd.concat(own.frame["age"] for own in dossier.by_sex("raw_rates").values())
        within = {key: (s[s.index.isin(observed)], form) for key, (s, form) in experience.items()}
        yield from tables.by_age(say("Experience, raw and graduated rates"), within, words)
    for sex, result in dossier.by_sex("trend_factors").items():
        if "year" in result.frame:
            caption = joined([_TREND_CAPTION, SEX_WORDS[sex], say("an extract")], ", ")
            orders = [(name, heading, ".2%") for _, name, heading, _ in _TREND]
            yield from tables.by_age(caption, _extract(result.frame, "year", orders), words)
    trend = _columns(dossier, _TREND)
    if any(series.nunique() > 1 for series, _ in trend.values()):
        yield from tables.by_age(_TREND_CAPTION, trend, words)


def further_table(dossier: Dossier, asset: str, words: Language) -> Iterator[Table]:
    """A table by age in full, and an extract of a generation or a select table."""
    results = {sex: own for sex, own in dossier.by_sex(asset).items() if len(own.frame)}
    frame = next((result.frame for result in results.values()), pd.DataFrame())
    if frame.empty:
        return
    title = heading_of(dossier.declaration(asset))
    across = [name for name in ("birth_year", "duration") if name in frame and "age" in frame]
    if not across:
        wanted = [
            (asset, name, _ORDERS[name], _form(dossier)) for name in rate_columns(frame)[::-1]
        ]
        index = say("Age") if "age" in frame else say("Policy year")
        yield from tables.by_age(title, _columns(dossier, wanted), words, index)
        return
    for sex, result in results.items():
        rows, caption = result.frame, [title, SEX_WORDS[sex]]
        if len(across) > 1:
            born = sorted(set(rows["birth_year"]))[rows["birth_year"].nunique() // 2]
            rows = rows[rows["birth_year"] == born]
            caption.append(say("born {year}", year=born))
        by = say("by year of birth") if across[-1] == "birth_year" else say("by policy year")
        orders = [(name, _ORDERS[name], _form(dossier)) for name in rate_columns(rows)[::-1]]
        named = joined([*caption, say("an extract") + " " + by], ", ")
        yield from tables.by_age(named, _extract(rows, across[-1], orders), words)


def _extract(frame: pd.DataFrame, across: str, wanted: Sequence[tuple[str, str, str]]) -> _Columns:
    """Of each wanted column, under its heading and in its format: some ages by some years."""
    rows = frame[frame["age"] % 10 == 0] if frame["age"].nunique() > 15 else frame
    listed, has_ultimate = sorted(rows[across].dropna().unique()), rows[across].hasnans
    steps = ([v for v in listed if v % step == 0] for step in (1, 2, 5, 10, 20, 25, 50, 100))
    chosen = next(values for values in steps if len(values) + has_ultimate <= _MOST_ACROSS)
    columns: _Columns = {}
    for column, group, form in wanted:
        matrix = rows.pivot(index="age", columns=across, values=column)
        for value in chosen:
            columns[group, f"{value + (across == 'duration'):.0f}"] = matrix[value], form
        if has_ultimate:
            columns[group, say("ultimate")] = matrix.loc[:, matrix.columns.isna()].iloc[:, 0], form
    return columns


def differs_by_birth_year(dossier: Dossier) -> bool:
    frames = [result.frame for result in dossier.by_sex("generation_table").values()]
    return any(f.groupby("age")[rate_columns(f)].nunique().max(axis=None) > 1 for f in frames)

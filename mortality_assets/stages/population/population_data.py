"""The source ``population_data``, and its checks."""

from functools import partial

import numpy as np
import pandas as pd

from mortality_assets.message import say
from mortality_assets.model.partition import Partition
from mortality_assets.stages.chart import Chart, Formula, Series, Statement
from mortality_assets.stages.contract import Bound, Inputs, Rule, Source, Verdict, check
from mortality_assets.stages.files_used import files_used
from mortality_assets.stages.population.observed import COLUMNS, covers
from mortality_assets.stages.population.pooling import INCOMPLETE, pooled, slice_of
from mortality_assets.stages.result import Result
from mortality_assets.study.population import PopulationSettings
from mortality_assets.text import spans

POOLED_COLUMNS = COLUMNS | {"band": "For abridged data, the first age of the band"}
_FORMULAS = {
    "central rates": "q_x = 1 - e^(-m_x)",
    "central exposure": "q_x = 1 - e^(-d_x slash E_x)",
    "initial exposure": "q_x = d_x / l_x",
    "stock": "q_x = (2 m_x) / (2 + m_x)",
}
_ORIGINS = {
    "rates": say("The population's rates are taken as published."),
    "central rates": say("The population's rates follow from its central death rates."),
    "central exposure": say("The population's rates follow from its deaths and central exposure."),
    "initial exposure": say("The population's rates follow from its deaths and initial exposure."),
    "stock": say(
        "The population's rates follow from m, its deaths over the mean of its size at the start "
        "and at the end of each year."
    ),
}


def read(settings: PopulationSettings, inputs: Inputs, partition: Partition) -> Result:
    return pooled(slice_of(settings, inputs, partition), partition.sex)


@check(
    say(
        "There are population rates, in every year and of one territory, and they are not named "
        "for the other sex."
    ),
    Rule(ages=(0, 95)),
)
def population_fits(partition: Partition, result: Result, rule: Rule) -> Verdict:
    if result.notes.get("table_sex") not in (None, partition.sex):
        return Verdict(False, say("By its name the table is for another sex. Name one for this."))
    ages = result.frame["age"][result.frame["q"].notna()]
    if ages.empty:
        return Verdict(False, say("No age has a rate. Check the exposure."))
    if breaks := result.figures.get("breaks"):
        return Verdict(
            False,
            say(
                "The pooled years lie on both sides of the break in the series in {years}. "
                "Set 'years' in [population] to those on one side.",
                years=breaks,
            ),
        )
    first, last = rule.ages
    if partly := [age for age in result.figures.get(INCOMPLETE, ()) if first <= age <= last]:
        return Verdict(
            False,
            say(
                "The ages {ages} have no rate in some years, and are pooled over the others. "
                "Add the missing rows.",
                ages=spans(partly),
            ),
        )
    return Verdict(True, say("There are rates at the ages {ages}.", ages=spans(ages)))


def _in_bands(frame: pd.DataFrame) -> pd.Series:
    """At each age, the one-year rate that gives its band's survival."""
    force = -np.log1p(-frame["q"].where(frame["q"] < 1))
    return -np.expm1(-force.groupby(frame["band"]).transform("mean"))


def charts(result: Result) -> list[Chart]:
    age, q = result.frame["age"], result.frame["q"]
    if "band" not in result.frame:
        rates = Series(say("Observed"), age, q, "points", role="observed")
        return [Chart(say("Population rates"), [rates], y_scale="log")]
    series = [
        Series(say("Bands, a year"), age, _in_bands(result.frame), "steps", role="observed"),
        Series(say("Single ages"), age, q, role="graduated"),
    ]
    return [Chart(say("Bands of ages, spread over single ages"), series, y_scale="log")]


def summary(result: Result) -> list[Statement]:
    figures, kind = result.figures, result.figures["basis"]
    parts: list[Statement] = [_ORIGINS[kind]]
    parts += [Formula(_FORMULAS[kind])] if kind in _FORMULAS else []
    if years := figures.get("years"):
        parts.append(say("They are those of {years}.", years=years.replace("-", "–")))
    for year, weight in figures.get("year_weights", {}).items():
        parts.append(say("The year {year} has the weight {weight:g}.", year=year, weight=weight))
    if result.basis.base_year is not None:
        parts.append(say("Their base year is {year:.6g}.", year=result.basis.base_year))
    if "band" in result.frame and "rates" in kind:
        parts.append(
            say(
                "The data are for bands of ages. The cumulative force of mortality is interpolated "
                "between them, so that each band keeps its own probability of death."
            )
        )
    elif "band" in result.frame:
        parts.append(
            say(
                "The data are for bands of ages. The penalised composite link model spreads first "
                "the exposure and then the deaths over single ages, and each band keeps its totals."
            )
        )
    if "infant_rule" in figures:
        parts.append(say("The rate of infants follows the rule of the Human Mortality Database."))
    return parts


def source(settings: PopulationSettings) -> Source:
    return Source(
        name="population_data",
        group="population",
        title=say("The population's data"),
        description=say(
            "The population's rates, pooled over the period: as given, or "
            "q = 1 − exp(−deaths / exposure), or from year-end stocks q = 2m / (2 + m)."
        ),
        columns=POOLED_COLUMNS,
        checks=[population_fits, files_used],
        charts=Bound(charts),
        summary=Bound(summary),
        read=partial(read, settings),
        section="population",
        covers=partial(covers, settings),
    )

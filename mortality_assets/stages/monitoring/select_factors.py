"""The asset ``select_factors``: estimated from the experience by policy year, or given."""

from dataclasses import dataclass

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.message import joined, say
from mortality_assets.methods.actual_expected import selection
from mortality_assets.methods.actual_expected.select_surface import graduated_select_factors
from mortality_assets.model.partition import Partition
from mortality_assets.stages.chart import Chart, Formula, Listing, Series, Statement, Surface
from mortality_assets.stages.contract import Cell, Needs, Rule, Step, Trace, Verdict, check, stage
from mortality_assets.stages.lookup import nearest_cell
from mortality_assets.stages.monitoring import comparison
from mortality_assets.stages.monitoring.compared import BestEstimate, cells_of
from mortality_assets.stages.monitoring.expected import amounts_of, claim_size
from mortality_assets.stages.result import Result
from mortality_assets.study.monitoring import SelectSettings
from mortality_assets.text import spans

FORMULA = say("factor_t = Σd / Σ(l · q) over policy year t, with q from the second-order table")
_GRADUATED = say(
    "ln factor minimises the deviance + λ₁Σ(Δ² by issue age)² + λ₂Σ(Δ² by policy year)²"
)
_AGES = "'ages' in [select]"
#: All that an estimate needs, and given factors do not.
ESTIMATED_FROM = ("select_cells", "second_order_table", "trend_factors", "birth_year_factors")


@dataclass(frozen=True)
class _Experience(Needs):
    select_cells: Result
    second_order: BestEstimate
    settings: SelectSettings
    partition: Partition

    def cells(self) -> pd.DataFrame:
        """Those of all policy years, with the best estimate of their ultimate rates.

        That includes the study's trend and birth-year factors, which the select factors would
        otherwise take up and count a second time.
        """
        own = self.select_cells
        cells = cells_of(own, self.settings.ages, _AGES)
        if "policy_year" not in cells:
            raise InputError(
                "Select factors need policy years. Add a column policy_year to the aggregates, or "
                "issue_date to the records, or give 'factors' in [select]."
            )
        if own.figures["weight"] != "amount":
            cells = cells.drop(columns="exposure_amount", errors="ignore")
        return self.second_order.with_rates(cells, own.basis, self.partition.period, _AGES)


def _graduated(cells: pd.DataFrame, settings: SelectSettings) -> Result:
    """Amounts are counted in claims of the size at which they vary as deaths do."""
    cells = cells.assign(issue_age=(cells["age"] - cells["policy_year"] + 1).clip(lower=0))
    end = "_amount" * ("exposure_amount" in cells)
    expected = cells[f"exposure{end}"] * cells["q"]
    claim = claim_size(cells)
    frame, figures = graduated_select_factors(
        cells["issue_age"],
        cells["policy_year"],
        cells[f"deaths{end}"] / claim,
        expected / claim,
        years=settings.years or 1,
        smoothing=settings.smoothing,
        level=settings.level,
    )
    frame[["actual", "expected"]] *= claim
    keys = ["issue_age", "policy_year"]
    return Result(frame.join(cells.groupby(keys)["deaths"].sum(), on=keys).fillna(0), figures)


def _by_policy_year(frame: pd.DataFrame) -> pd.DataFrame:
    """Factors by issue age are averaged with the expected deaths as weights."""
    if "issue_age" not in frame:
        return frame
    weighted = frame.assign(factor=frame["factor"] * frame["expected"])
    sums = weighted.groupby("policy_year")[["factor", "actual", "expected", "deaths"]].sum()
    return sums.assign(factor=sums["factor"] / sums["expected"]).reset_index()


@check(
    say("Each select year, or with graduation all together, has as many deaths as the limit."),
    Rule(limit=100),
)
def select_deaths(result: pd.DataFrame, rule: Rule) -> Verdict:
    deaths = result.groupby("policy_year")["deaths"].sum()
    if "issue_age" in result:
        deaths[:] = deaths.sum()
    thin = deaths.index[deaths < rule.limit]
    if thin.empty:
        return Verdict(
            True, say("The factors rest on at least {limit:g} deaths.", limit=rule.limit)
        )
    message = say(
        "Policy year {years} has fewer than {limit:g} deaths, so its factor is uncertain. "
        "Observe more years, or give 'factors' in [select].",
        years=spans(thin),
        limit=rule.limit,
    )
    return Verdict(False, message)


@check(
    say(
        "After the select period, A/E against the table is within the limit, or within chance, "
        "of 100 %."
    ),
    Rule(limit=0.03),
)
def table_is_ultimate(result: Result, experience: _Experience, rule: Rule) -> Verdict:
    years, cells = result.figures["select_years"], experience.cells()
    later = cells[cells["policy_year"] > years]
    if not (later["exposure"] * later["q"]).any():
        unseen = say(
            "There is no experience after policy year {years}, so nothing shows that the table "
            "is an ultimate one. Shorten the select period, or observe older policies.",
            years=years,
        )
        return Verdict(False, unseen)
    total = comparison.overall(later, experience.settings.level)
    total = total.by_amount or total
    found = say(
        "After policy year {years}, A/E against the table is {ratio:.1%}.",
        years=years,
        ratio=total.ratio,
    )
    if abs(total.ratio - 1) <= rule.limit or total.low <= 1 <= total.high:
        return Verdict(True, found, {"ratio": total.ratio})
    advice = say(
        "So it is no ultimate table. Derive it from those years alone, with "
        "min_policy_year = {first} in [experience].",
        first=years + 1,
    )
    return Verdict(False, joined([found, advice]), {"ratio": total.ratio})


def _charts(result: pd.DataFrame) -> list[Chart]:
    rows = _by_policy_year(result)
    labels, name = rows["policy_year"].astype("str").tolist(), say("Factor")
    series = [Series(name, labels, rows["factor"], "points", rows.get("low"), rows.get("high"))]
    title, across = say("Select factors"), say("Policy year")
    if "issue_age" not in result:
        return [Chart(title, series, across, name, "percent", levels=[1])]
    series = [
        Series(
            say("Observed"), labels, rows["actual"] / rows["expected"], "points", role="observed"
        ),
        Series(say("Graduated"), labels, rows["factor"], role="graduated"),
    ]
    grid = result.pivot(index="policy_year", columns="issue_age", values="factor")
    surface = Surface(name, grid.columns, grid.index, grid.to_numpy(), centre=1.0)
    return [
        Chart(title, [], say("Issue age"), across, surface=surface),
        Chart(
            say("Select factors over all issue ages"), series, across, name, "percent", levels=[1]
        ),
    ]


def _summary(result: pd.DataFrame, settings: SelectSettings) -> list[Statement]:
    said: list[Statement] = [say("The select factors are given.")]
    if "issue_age" in result:
        said = [
            say(
                "The ratio of the deaths to those that the ultimate rates expect is graduated over "
                "issue age and policy year by penalised likelihood, so that it reaches 1 after "
                "{years} years. The table below has its mean over the issue ages.",
                years=settings.years,
            )
        ]
    elif settings.years:
        said = [
            say("A select factor is A/E in its policy year, against the ultimate rates."),
            Formula("s_t = (sum_x d_(x,t)) / (sum_x l_(x,t) q_x)"),
        ]
    if settings.monotone:
        said.append(say("The factors are kept from falling with the policy year."))
    headings = {"policy_year": say("Policy year"), "factor": say("Factor")}
    headings |= {"deaths": say("Deaths")} if "deaths" in result else {}
    formats = {"factor": ".0%", "deaths": ",.0f"}
    return [*said, Listing(say("Select factors"), _by_policy_year(result), headings, formats)]


def _explain(
    result: pd.DataFrame, cell: Cell, settings: SelectSettings, experience: _Experience | None
) -> Step:
    """Every policy year is shown, for the issue age asked about. The first is the value."""
    rows, formula = result, FORMULA
    if "issue_age" in result:
        issue_age = nearest_cell(result.assign(age=result["issue_age"]), cell.age).age
        rows, formula = result[result["issue_age"] == issue_age], _GRADUATED
    if experience is None:
        lines = rows.to_dict("records")
        working = [say("Policy year {policy_year}: {factor:.10g}", **row) for row in lines]
        return Step(rows["factor"].iloc[0], say("The factors are given in [select]"), working)
    lines = rows[["policy_year", "actual", "expected", "factor"]].to_dict("records")
    working = [
        say(
            "Policy year {policy_year}: {actual:.10g} / {expected:.10g} smoothed = {factor:.8g}",
            **row,
        )
        if "issue_age" in result or settings.monotone
        else say("Policy year {policy_year}: {actual:.10g} / {expected:.10g} = {factor:.8g}", **row)
        for row in lines
    ]
    near = nearest_cell(experience.cells(), cell.age)
    uses = [Trace("select_cells", near), Trace("second_order_table", near)]
    return Step(rows["factor"].iloc[0], formula, working, uses)


@stage(
    group="selection",
    title=say("Select factors"),
    description=say(
        "What multiplies the ultimate rates in the first policy years: as given in `[select]`, or "
        "{formula}, which may be graduated over issue age and policy year.",
        formula=FORMULA,
    ),
    columns={
        "issue_age": "Age at issue, if the factors are graduated. The nearest one serves beyond",
        "policy_year": "The policy year; 1 is the first",
        "factor": "The select factor",
        "low": "The lower end of its interval",
        "high": "The upper end of its interval",
        "actual": "The deaths, by amount if the study is weighted so",
        "expected": "Σl·q at the ultimate rates",
        "deaths": "The number of deaths",
    },
    charts=_charts,
    summary=_summary,
    explain=_explain,
)
def select_factors(settings: SelectSettings, experience: _Experience | None) -> Result:
    if experience is None:
        given = enumerate(settings.factors or (), start=1)
        found = Result(pd.DataFrame(given, columns=["policy_year", "factor"]))
    elif settings.method == "penalised-likelihood":
        found = _graduated(experience.cells(), settings)
    else:
        cells = experience.cells()
        factors = selection.select_factors(
            *(cells[name] for name in ("policy_year", "deaths", "exposure", "q")),
            years=settings.years or 1,
            amounts=amounts_of(cells),
            level=settings.level,
            variance_factor=cells.get("variance_factor"),
        )
        found = Result(factors)
    frame = selection.never_falling(found.frame) if settings.monotone else found.frame
    years = _by_policy_year(frame)
    figures = {"select_years": len(years), "first_factor": years["factor"].iloc[0]}
    return Result(frame, {**figures, **found.figures})

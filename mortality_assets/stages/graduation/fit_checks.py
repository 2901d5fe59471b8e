"""The checks, key figures and charts of any ``graduated_rates``, graduated or calibrated.

They read the result alone: the columns that ``with_experience`` adds to the curve, and the figure
``degrees_of_freedom`` from ``fit_figures``.
"""

from functools import lru_cache
from statistics import NormalDist

import pandas as pd

from mortality_assets.message import joined, say
from mortality_assets.methods.goodness_of_fit import GoodnessOfFit, diagnose, goodness_of_fit
from mortality_assets.methods.goodness_of_fit.diagnostics import REFERENCE_INTEREST
from mortality_assets.stages.chart import Chart, Series, Statement
from mortality_assets.stages.contract import Check, Rule, Verdict, check
from mortality_assets.stages.result import Result

SIGNIFICANCE = 0.05
_BOUND = NormalDist().inv_cdf(1 - SIGNIFICANCE / 2)

EXPERIENCE_COLUMNS = {
    "q_raw": "The raw rate",
    "deaths": "The deaths behind the raw rate",
    "exposure": "The initial exposure behind the raw rate",
}


def with_experience(curve: pd.DataFrame, raw_rates: pd.DataFrame) -> pd.DataFrame:
    """The curve (``age``, ``q``, …) with the ``EXPERIENCE_COLUMNS`` at its own ages."""
    raw = raw_rates.rename(columns={"q": "q_raw"})
    columns = [name for name in EXPERIENCE_COLUMNS if name in raw and name not in curve]
    return curve.merge(raw[["age", *columns]], on="age", how="left")


def _comparable_q(frame: pd.DataFrame) -> pd.Series:
    """One year of a surface is not what the raw rates of all years estimate; ``q_pooled`` is."""
    return frame.get("q_pooled", frame["q"])


def fit_figures(
    frame: pd.DataFrame,
    degrees_of_freedom: float,
    order: int = 3,
    interest: float = REFERENCE_INTEREST,
) -> dict[str, float]:
    """Smoothness, fit, χ², degrees of freedom and the change in the reference present value."""
    diagnostics = diagnose(
        frame["age"],
        frame["q_raw"],
        _comparable_q(frame),
        frame["exposure"],
        degrees_of_freedom=degrees_of_freedom,
        order=order,
        interest=interest,
    )
    return dict(vars(diagnostics))


@lru_cache(maxsize=4)  # Each of the checks takes one test of the battery.
def run_tests(
    result: Result, significance: float = SIGNIFICANCE, ages: tuple[int, int] | None = None
) -> GoodnessOfFit:
    """A part of the ages bears its share of the fit's degrees of freedom."""
    observed = result.frame.dropna(subset="q_raw")
    rows = observed[observed["age"].between(*ages)] if ages else observed
    share = len(rows) / max(len(observed), 1)
    return goodness_of_fit(
        rows["age"],
        rows["q_raw"] * rows["exposure"],
        rows["exposure"],
        _comparable_q(rows),
        fitted_parameters=share * (result.figures.get("degrees_of_freedom") or 0),
        significance=significance,
    )


def _check(name: str, description: str, remedy: str) -> Check:
    @check(
        joined([description, say("Fails at a p-value below `limit`.")]),
        Rule("warning", SIGNIFICANCE),
        name=f"{name}_test",
    )
    def test(result: Result, rule: Rule) -> Verdict:
        outcome = getattr(run_tests(result, rule.limit, rule.ages), name)
        message = outcome.message if outcome.passed else joined([outcome.message, remedy])
        figures = {"statistic": outcome.statistic, "p_value": outcome.p_value}
        return Verdict(outcome.passed, message, figures)

    return test


_LEVEL = say("The curve lies to one side of the data. Try other ages or a closer fit.")
_SHAPE = say(
    "The curve misses the shape of the data. Fit more closely, or try a more flexible method."
)

FIT_CHECKS = (
    _check("signs", say("Deaths exceed the expected number at about half of the ages."), _LEVEL),
    _check("runs", say("Deviations of one sign do not cluster (Wald-Wolfowitz)."), _SHAPE),
    _check("sign_changes", say("The deviation changes its sign often enough."), _SHAPE),
    _check(
        "wilcoxon", say("Positive and negative deviations are of like size (Wilcoxon)."), _LEVEL
    ),
    _check(
        "chi_square",
        say("χ² = Σ(d − lq)²/(lq) is within chance, with ages that expect under 5 deaths pooled."),
        say(
            "The deviations are larger than chance explains. Fit more closely, or look for lives "
            "with several policies in the data."
        ),
    ),
    _check(
        "each_age",
        say("No single age deviates by more than chance explains among so many ages."),
        say("Check the data at that age, or fit more closely."),
    ),
)


def fit_summary(result: Result) -> list[Statement]:
    """What the tests at 5 % say of the curve. Its χ² is that of the test, with thin ages pooled."""
    tests = run_tests(result)
    testable = [outcome for outcome in tests if outcome.verdict != "not testable"]
    if not testable:
        return []
    passed = say(
        "The curve passes {passed} of {count} tests of fit at the level of 5 %.",
        passed=sum(outcome.passed for outcome in testable),
        count=len(testable),
    )
    return [passed, tests.chi_square.message]


def rates_chart(result: Result, title: str = "") -> Chart:
    """Raw rates against the curve. A log scale cannot show a 0, so the legend counts those.

    The intervals are Wilson's: they miss the curve just where the residual leaves its lines.
    """
    frame, rows = result.frame, run_tests(result).each_age.to_frame()
    raw = rows[rows["q_raw"] > 0]
    q, k = raw["q_raw"], _BOUND**2 / raw["exposure"]
    width = (k * q * (1 - q) + k**2 / 4) ** 0.5
    low, high = ((q + k / 2 + side * width) / (1 + k) for side in (-1, 1))
    label = say("Raw, with 95 % interval")
    if hidden := len(rows) - len(raw):
        label += say("; 0 at {count} more age(s)", count=hidden)
    series = [
        Series(label, raw["age"], q, "points", low, high, role="observed"),
        Series(say("Graduated"), frame["age"], frame["q"].where(frame["q"] > 0), role="graduated"),
    ]
    if "q_pooled" in frame:
        series.append(Series(say("Graduated, pooled"), frame["age"], frame["q_pooled"], "dashed"))
    return Chart(title or say("Raw and graduated rates"), series, y_scale="log")


def residual_chart(result: Result) -> Chart:
    """The standardised deviation at each age, between the lines that hold 95 % of them."""
    rows = run_tests(result).each_age.to_frame()
    finite = rows["z"].where(rows["z"].abs() < float("inf"))
    return Chart(
        say("Residuals: actual less expected deaths"),
        [Series("z", rows["age"], finite, "bars", role="change")],
        y_label="z = (d − lq)/√(lq(1 − q))",
        levels=(-_BOUND, 0.0, _BOUND),
    )

"""The checks of a calibrated ``graduated_rates``."""

from mortality_assets.message import say
from mortality_assets.model.tables import table_from_frame
from mortality_assets.stages.bases import bases_check, bases_verdict
from mortality_assets.stages.contract import Rule, Verdict, check
from mortality_assets.stages.monitoring.bases import meeting
from mortality_assets.stages.projection.table_source import LEFT_OUT, SELECTION
from mortality_assets.stages.result import Result
from mortality_assets.study.monitoring import SelectSettings
from mortality_assets.study.trend import TrendMethod

_REFERENCE = say("the reference")


@check(
    say("The calibrated rates expect as many deaths as there were, to within the limit."),
    Rule("warning", 0.05),
)
def calibration_balanced(result: Result, rule: Rule) -> Verdict:
    ratio = result.figures["calibrated_ratio"]
    found = say(
        "The deaths are {ratio:.1%} of those that the calibrated rates expect.", ratio=ratio
    )
    if abs(ratio - 1) <= rule.limit:
        return Verdict(True, found, {"ratio": ratio})
    remedy = say(
        "That is more than {limit:.1%} off. Restrict 'ages' to those with deaths, or use the "
        'method "factor" or "credibility".',
        limit=rule.limit,
    )
    return Verdict(False, found + " " + remedy, {"ratio": ratio})


_TREND_LEFT_OUT = say(
    "The reference is a generation table, but the study has no trend, so only its rates of the "
    'base year are used. Set method = "reference" in [trend] to keep its improvement.'
)


@check(say("A study without a trend does not drop that of a generation table unnoticed."))
def reference_trend_kept(reference_table: Result) -> Verdict:
    if "birth_year" in reference_table.frame:
        return Verdict(False, _TREND_LEFT_OUT)
    return Verdict(True, say("The reference has no trend of its own."))


@bases_check
def reference_fits(
    reference_table: Result,
    raw_rates: Result,
    experience_cells: Result,
    trend: TrendMethod,
    select: SelectSettings | None,
) -> Verdict:
    """The calibration sets the level, so the reference's year and weights do no harm."""
    frame, basis = reference_table.frame, reference_table.basis.but(weight=None)
    table = table_from_frame(frame, basis=basis)
    problems, settled = meeting(experience_cells.frame, raw_rates.basis, table, _REFERENCE)
    keeps_trend = "reference_table" in trend.reads
    if "birth_year" in frame and not trend.has_trend:
        problems.append(_TREND_LEFT_OUT)
    elif "birth_year" in frame and not keeps_trend:
        settled.append(say("The study's own trend replaces that of the reference."))
    if basis.order == 1 and reference_table.notes.get("has_both_orders"):
        problems.append(
            say(
                "The best estimate takes its shape from the reference's first order, with its "
                "margins. Remove order = 1 from [calibration]."
            )
        )
    elif basis.order == 1 and not keeps_trend:
        settled.append(say("The reference has margins, whose level the calibration removes."))
    if SELECTION in reference_table.notes.get(LEFT_OUT, ()) and select is None:
        problems.append(
            say(
                'The select rates of the reference\'s study are left out. Set kind = "select" in '
                "[calibration], or add [select]."
            )
        )
    elif "duration" in frame and select is not None:
        settled.append(say("The factors of [select] replace the reference's select rates."))
    elif "duration" in frame:
        settled.append(say("These are the ultimate rates, and select_table has the select ones."))
    return bases_verdict(problems, settled)

"""The checks of ``actual_expected`` against the table in force."""

import pandas as pd

from mortality_assets.message import Message, joined, say
from mortality_assets.model.partition import Partition
from mortality_assets.stages.bases import bases_check, bases_verdict
from mortality_assets.stages.contract import BySex, Previous, Rule, Verdict, check
from mortality_assets.stages.monitoring import comparison, unisex, verdicts
from mortality_assets.stages.monitoring.bases import expected_meeting
from mortality_assets.stages.monitoring.compared import AGES, Compared, cells_of
from mortality_assets.stages.monitoring.expected import observed
from mortality_assets.stages.monitoring.expected_table import ExpectedTable
from mortality_assets.stages.monitoring.splits import AGE_BAND
from mortality_assets.stages.projection.table_source import LEFT_OUT, SELECTION
from mortality_assets.stages.result import Result
from mortality_assets.study.monitoring import ActualExpectedSettings
from mortality_assets.study.table import TableSettings


@check(
    say(
        "A/E lies on the safe side of 100 % by more than the limit, by count and by amount: "
        "below for death risk, above for survival risk."
    )
)
def margin_left(result: Result, compared: Compared, table: TableSettings, rule: Rule) -> Verdict:
    figures = dict(result.figures)
    if rule.ages != Rule().ages:
        cells = observed(compared.cells, rule.ages, "'ages' in [checks.margin_left]")
        figures |= comparison.figures_of(comparison.overall(cells, compared.settings.level))
    left, _ = verdicts.margin(figures, table.risk)
    said = [verdicts.safety(figures, table.risk)]
    if figures["actual"] == 0:
        expected = figures["expected"]
        said.insert(0, say("There are no deaths where {count:.3g} are expected.", count=expected))
    if 0 < left <= rule.limit:
        said.append(say("That is too little: {limit:.1%} is required.", limit=rule.limit))
    if left <= rule.limit:
        said.append(say("Review the table, and the reserves that rest on it."))
    return Verdict(left > rule.limit, joined(said), {"margin_left": left})


@check(say("No age band has its whole interval of A/E on the unsafe side of 100 %."))
def margin_by_age(result: Result) -> Verdict:
    unsafe = {own["label"] for own in result.figures["unsafe"] if own["by"] == AGE_BAND}
    if not unsafe:
        return Verdict(True, say("No age band is unsafe beyond chance."))
    bands = result.frame["label"][result.frame["by"] == AGE_BAND]
    message = say(
        "At age {bands} the whole interval of A/E lies on the unsafe side of 100 %. "
        "Review the table at those ages.",
        bands=[band for band in bands if band in unsafe],
    )
    return Verdict(False, message)


@check(say("No group has its whole interval of A/E on the unsafe side of the table in force."))
def margin_by_group(result: Result) -> Verdict:
    unsafe = [own for own in result.figures["unsafe"] if own["by"] not in (AGE_BAND, "age")]
    if not unsafe:
        return Verdict(True, say("No group is unsafe beyond chance."))
    message = say(
        "The table in force is not safe for {groups}: the whole interval of A/E lies on the unsafe "
        "side of 100 %. Review their premiums and reserves, on a table of their own.",
        groups=verdicts.unsafe_in_words(unsafe),
    )
    return Verdict(False, message, {"groups": unsafe})


@check(say("From year to year, A/E does not drift to the unsafe side by more than chance."))
def trend_holds(
    result: Result, compared: Compared, before: Previous[Compared], table: TableSettings
) -> Verdict:
    """A period of one year is judged together with the period before."""
    figures, period = result.figures, compared.partition.period
    if before and period.first == period.last and "year" in compared.cells:
        earlier = before.cells[before.cells["year"] < period.first]
        figures = compared.drift(pd.concat([earlier, compared.cells], ignore_index=True))
    verdict = verdicts.trend(figures, table.risk)
    if verdict.passed:
        return verdict
    advice = say("Look at A/E by year for unusual years, and review the trend in force.")
    return verdict._replace(message=joined([verdict.message, advice]))


@check(
    say("The share of men is not on the unsafe side of the assumed one by more than the limit."),
    Rule(limit=0.05),
)
def male_share_holds(result: Result, table: TableSettings, rule: Rule) -> Verdict:
    figures = result.figures
    if "male_share" not in figures:
        alone = say(
            "A unisex table is judged on men and women, but this study does not have both apart. "
            "Give it both sexes, or remove 'unisex' and 'male_share' from [in_force]."
        )
        return Verdict(False, alone)
    found = unisex.shares_in_words(figures)
    if "male_share_assumed" not in figures:
        return Verdict(True, joined([found, say("State the assumed 'male_share' in [in_force].")]))
    realised = [figures[name] for name in ("male_share", "male_share_amount") if name in figures]
    sign = verdicts.safe_sign(table.risk)
    excess = max(sign * (figures["male_share_assumed"] - share) for share in realised)
    if excess <= rule.limit:
        return Verdict(True, found, {"excess": excess})
    advice = say("That is on the unsafe side. Review the share of men in the unisex table.")
    return Verdict(False, joined([found, advice]), {"excess": excess})


def left_out_of(table: Result) -> list[Message]:
    """What the source of a table could not bring along, and what its reader warned of."""
    lacking = [
        say('The named study\'s select rates are left out. Set kind = "select", or "period".')
        if part == SELECTION
        else say('The named study\'s trend is left out. Set kind = "generation", or "period".')
        for part in table.notes.get(LEFT_OUT, ())
    ]
    return [*dict.fromkeys(lacking), *table.notes.get("warnings", ())]


@bases_check
def bases_agree(
    experience_cells: Result,
    table_in_force: BySex[Result],
    settings: ActualExpectedSettings,
    partition: Partition,
) -> Verdict:
    own = table_in_force[partition.sex]
    problems, settled = expected_meeting(
        cells_of(experience_cells, settings.ages, AGES),
        experience_cells.basis,
        ExpectedTable.from_result(own),
        say("the table in force"),
        settings.generation_by,
    )
    alike = len(table_in_force) > len({table.version for table in table_in_force.values()})
    if alike and "unisex" not in own.figures:
        problems.append(
            say(
                "The same rates are in force for both sexes, yet each sex is judged alone. In "
                "[in_force], name a table for each sex, or set unisex = true to judge them "
                "together, or unisex = false."
            )
        )
    if own.basis.order == 2:
        settled.append(say("The table in force is a best estimate, with no margin of its own."))
    return bases_verdict(
        [*problems, *left_out_of(own)], [*settled, *own.notes.get("converted", ())]
    )

"""The periods that a study's data cover, and what keeps a delivered year out of them."""

from collections.abc import Iterator, Sequence
from datetime import date

from mortality_assets.errors import InputError
from mortality_assets.model.partition import Period, Sex
from mortality_assets.stages.contract import Coverage
from mortality_assets.study.head import MAX_PERIODS, PeriodRule
from mortality_assets.text import spans

#: The coverage of each source that has years, with its section of study.toml and its sex.
Coverages = Sequence[tuple[str, Sex, Coverage]]


def covered_periods(rule: PeriodRule, covers: Coverages) -> list[Period]:
    known = [cover.years for _, _, cover in covers if cover.years is not None]
    if not known:
        raise InputError(
            "periods: a rule needs data with a year column. "
            'Add one, or list the period: periods = ["2001-2004"].'
        )
    years = {year for year in frozenset.intersection(*known) if year < date.today().year}
    periods = rule.windows(years)
    if not periods:
        raise InputError(
            f"periods: no window of {rule.length} years fits the years that are "
            f"complete in all the data ({spans(years) or 'none'}). Change the rule, or add data."
        )
    if len(periods) > MAX_PERIODS:
        raise InputError(
            f"periods: the rule gives {len(periods)} periods, and a study holds at "
            f"most {MAX_PERIODS}. Set 'from' or 'step'."
        )
    return periods


def _lacking(window: Period, covers: Coverages) -> Iterator[str]:
    """What keeps a window from being a period."""
    ended = {year for year in window.years if year < date.today().year}
    sexes: dict[str, dict[Sex, None]] = {}
    for section, sex, cover in covers:
        missing = set() if cover.years is None else ended - cover.years
        until = cover.complete_until
        if cut := {year for year in missing if until and until < date(year, 12, 31)}:
            sexes.setdefault(f"[{section}] ends at complete_until = {until}", {})[sex] = None
            missing -= cut
        if absent := missing - cover.part_years:
            sexes.setdefault(f"[{section}] lacks {spans(absent)}", {})[sex] = None
        if partly := missing & cover.part_years:
            sexes.setdefault(f"[{section}] has only part of {spans(partly)}", {})[sex] = None
    yield from (f"{what} for {' and '.join(own)}" for what, own in sexes.items())
    if window.last not in ended:
        yield f"{window.last} has not ended"


def _windows_with(year: int, rule: PeriodRule, start: int) -> list[Period]:
    firsts = range(year - rule.length + 1, year + 1)
    fitting = (f for f in firsts if f >= (rule.first or f) and (f - start) % rule.step == 0)
    return [Period(first, first + rule.length - 1) for first in fitting]


def unused_years(
    rule: PeriodRule | None, periods: Sequence[Period], covers: Coverages, main: str
) -> list[str]:
    """Sentences on the years that were delivered and lie in no period.

    Beside the ``main`` section's data, others count only after the last period of a rule.
    """
    last = max(period.last for period in periods)
    delivered = [(s, {*(cover.years or ()), *cover.part_years}) for s, _, cover in covers]
    own = {year for section, years in delivered if section == main for year in years}
    if rule is None:
        later = spans(year for year in own if year > last)
        advice = "Add one to 'periods' in study.toml, or give a rule there."
        return [f"[{main}] has data for {later}, but no period does. {advice}"] if later else []
    passed_over = {year for year in own if year < last}.difference(*(p.years for p in periods))
    to_come = {year for _, years in delivered for year in years if year > last}
    sentences = []
    for unused in passed_over, to_come:
        windows = {year: _windows_with(year, rule, periods[0].first) for year in unused}
        if wanted := [year for year in windows if windows[year]]:
            window = min(windows[min(wanted)], key=lambda period: len(set(period.years) - own))
            if lacking := "; ".join(_lacking(window, covers)):
                sentences.append(
                    f"The data for {spans(wanted)} are in no period. For {window}, {lacking}."
                )
    return sentences

"""The checks of a finished table against the study's own deaths."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality_assets.message import Message, joined, say
from mortality_assets.methods.goodness_of_fit.bands import ratios_by_band
from mortality_assets.stages.contract import Needs, Rule, Verdict, check
from mortality_assets.stages.result import Result
from mortality_assets.stages.table.cells import percent
from mortality_assets.study.graduation import GraduationMethod
from mortality_assets.study.splice import SpliceSettings
from mortality_assets.study.table import TableSettings

#: The chance of a false alarm on one side, for the total and for all bands together.
_CHANCE = 0.005
_LIMIT = 0.05
_BANDS_NAMED = 3
_FIGURES = ["ages", "deaths", "expected", "ratio"]


@dataclass(frozen=True)
class OwnDeaths(Needs):
    raw_rates: Result
    graduated_rates: pd.DataFrame
    #: None for a calibration.
    graduation: GraduationMethod | None
    splice: SpliceSettings | None
    table: TableSettings

    @property
    def graduated_ages(self) -> pd.Series:
        return self.graduated_rates["age"][self.graduated_rates["q_raw"].notna()]

    def bands(self, rates: pd.DataFrame, ages: pd.Series, rule: Rule) -> pd.DataFrame:
        """The deaths at these ages against ``rates``, which have ``age``, ``q`` and ``source``."""
        raw = self.raw_rates.frame[["age", "q", "exposure"]].rename(columns={"q": "q_raw"})
        rows = rates[rates["age"].isin(ages) & rates["age"].between(*rule.ages)].merge(raw)
        rows = rows[rows["q"].between(0, 1, "left")]
        curve, q = self.graduated_rates.set_index("age"), rows["q"]
        if "q_pooled" in curve:
            # The curve is that of one year or cohort, and the deaths are those of all.
            pooled = (curve["q_pooled"] / curve["q"][curve["q"] > 0]).dropna()
            q = (q * np.interp(rows["age"], pooled.index, pooled)).clip(upper=1)
        starts = (rows["source"] != rows["source"].shift()) | (rows["age"].diff() > 1)
        stretches = rows["age"].groupby(starts.cumsum()).agg(["min", "max"]).itertuples(False)
        deaths = rows["q_raw"] * rows["exposure"]
        return ratios_by_band(rows["age"], deaths, rows["exposure"], q, stretches)

    def remedies(self, second_order: pd.DataFrame, wrong: pd.DataFrame, rule: Rule) -> list[str]:
        """For each curve that serves the ages at fault, what brings it closer to the deaths."""
        band = wrong.loc[(wrong["last_age"] - wrong["first_age"]).idxmin()]
        rows = second_order[second_order["age"].between(band["first_age"], band["last_age"])]
        sources, lines = set(rows["source"]), list[str]()
        rule = rule._replace(limit=max(rule.limit, _LIMIT))
        if "population" in sources:
            lines.append(self._splice_remedy(second_order, wrong, rule))
        if "tail" in sources:
            lines.append(say("The tail replaces insured rates there: raise from_age in [tail]."))
        if self.table.decimals and rows["q"].min() < 20 * 10.0**-self.table.decimals:
            lines.append(say("The rounding is coarse for these rates: raise 'decimals'."))
        if lines and self._would_fit(second_order, rule, ends_left_out=0):
            return lines
        if self.graduation:
            closer = say(
                "Smooth less in [graduation], or fit a more flexible method by likelihood."
            )
            return [*lines, closer]
        calibration = say(
            "The reference does not have the shape of these deaths. Choose another, or let the "
            'factor follow them more closely: method = "credibility" in [calibration], if need be '
            "with a larger tau_age."
        )
        return [*lines, calibration]

    def _would_fit(self, rates: pd.DataFrame, rule: Rule, ends_left_out: int) -> bool:
        """Whether the table would pass with the insured curve at all its ages but the outermost."""
        ages = self.graduated_ages
        kept = rates["age"].between(ages.min() + ends_left_out, ages.max() - ends_left_out)
        insured = rates["age"].map(self.graduated_rates.set_index("age")["q"])
        rates = rates.assign(q=rates["q"].mask(kept, insured))
        rates["source"] = rates["source"].mask(kept, "insured")
        return _beyond(self.bands(rates, ages, rule), rule.limit).empty

    def _splice_remedy(self, rates: pd.DataFrame, wrong: pd.DataFrame, rule: Rule) -> Message:
        """Each way is named only where it mends the table on its own."""
        first, last, splice = self.graduated_ages.min(), self.graduated_ages.max(), self.splice
        middle, bands = (first + last) / 2, wrong.drop(index=0, errors="ignore")
        young, old = (bands["first_age"] < middle).any(), (bands["last_age"] > middle).any()
        side = "both" if young == old else "young" if young else "old"
        shift = say('scale the population to the insured curve, level_shift = "{side}"', side=side)
        ways = [say("give the joins, insured_ages = [{first}, {last}]", first=first, last=last)]
        if splice and (splice.search or splice.insured_ages != "closest"):
            shift += say(", in place of the keys that set the joins")
        is_found = splice is None or splice.insured_ages == "closest"
        if is_found and self._would_fit(rates, rule, ends_left_out=1):
            ways.insert(0, say("keep the joins near the ends, search = 1"))
        if not (splice and splice.level_shift):
            ways.append(shift)
        return say(
            "Population rates replace insured ones there. In [splice], do one of these: {ways}.",
            ways=joined(ways, "; "),
        )

    def found(self, bands: pd.DataFrame) -> Message:
        """The bands that are least likely by chance."""
        named = bands.loc[bands[["p_more", "p_fewer"]].min(axis=1).nsmallest(_BANDS_NAMED).index]
        if self.raw_rates.figures.get("weight") == "amount":
            what = say("deaths by amount, counted as equal lives,")
        else:
            what = say("deaths")
        return joined(
            say(
                "At ages {ages} there are {deaths:,.0f} {what} where the table expects "
                "{expected:,.0f}, so A/E is {ratio:.0%}.",
                what=what,
                **band,
            )
            for band in named.sort_index()[_FIGURES].to_dict("records")
        )


def _beyond(
    bands: pd.DataFrame, limit: float, more: bool = True, fewer: bool = True
) -> pd.DataFrame:
    too_many = (bands["ratio"] > 1 + limit) & (bands["p_more"] < _CHANCE)
    too_few = (bands["ratio"] < 1 - limit) & (bands["p_fewer"] < _CHANCE)
    return bands[(too_many & more) | (too_few & fewer)]


def _verdict(
    own: OwnDeaths, bands: pd.DataFrame, wrong: pd.DataFrame, said: Sequence[str]
) -> Verdict:
    if bands.empty:
        return Verdict(True, say("The study has no experience at these ages."))
    figures = {
        "actual_to_expected": bands["ratio"][0],
        "bands": wrong[_FIGURES].to_dict("records"),
    }
    return Verdict(
        wrong.empty, joined([own.found(wrong if len(wrong) else bands[:1]), *said]), figures
    )


def _misfit(rule: Rule) -> Message:
    return say("That is beyond chance, and more than {limit} off.", limit=percent(rule.limit))


@check(
    say(
        "Over the graduated ages, in total and in bands of ages, the study's own deaths are those "
        "that the second order expects, to within chance or the limit."
    ),
    Rule("warning", _LIMIT),
)
def table_fits_experience(own: OwnDeaths, result: Result, rule: Rule) -> Verdict:
    bands = own.bands(result.frame, own.graduated_ages, rule)
    wrong = _beyond(bands, rule.limit)
    said = [_misfit(rule), *own.remedies(result.frame, wrong, rule)] if len(wrong) else []
    return _verdict(own, bands, wrong, said)


@check(
    say(
        "At ages that were not graduated, the study's own deaths are those that the second order "
        "expects, to within chance or the limit."
    ),
    Rule("warning", 0.1),
)
def table_fits_other_ages(own: OwnDeaths, result: Result, rule: Rule) -> Verdict:
    ages = own.raw_rates.frame["age"]
    bands = own.bands(result.frame, ages[~ages.isin(own.graduated_ages)], rule)
    wrong = _beyond(bands, rule.limit)
    remedy = say(
        "The table does not use these deaths. Widen 'ages' in [graduation] or [calibration], and "
        "move the joins and the tail outwards."
    )
    return _verdict(own, bands, wrong, [_misfit(rule), remedy] if len(wrong) else [])


@check(
    say(
        "Over the graduated ages, in total and in bands of ages, the study's own deaths do not lie "
        "on the unsafe side of the first order by more than chance and the limit."
    ),
    Rule("warning", 0.01),
    name="table_fits_experience",
)
def first_order_covers_experience(
    own: OwnDeaths, second_order_table: pd.DataFrame, result: Result, rule: Rule
) -> Verdict:
    rates = result.frame.merge(second_order_table[["age", "source"]])
    bands, is_death = own.bands(rates, own.graduated_ages, rule), own.table.risk == "death"
    wrong = _beyond(bands, rule.limit, more=is_death, fewer=not is_death)
    unsafe = say("So the first order, with all its margins, is not safe for the study's own lives.")
    return _verdict(
        own,
        bands,
        wrong,
        [unsafe, *own.remedies(second_order_table, wrong, rule)] if len(wrong) else [],
    )


SECOND_ORDER_FIT = (table_fits_experience, table_fits_other_ages)

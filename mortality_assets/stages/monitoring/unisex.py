"""The realised share of men, against the one that a unisex table assumes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mortality_assets.message import Message, joined, say
from mortality_assets.model.arrays import Floats
from mortality_assets.stages.chart import Chart, Series

#: The assumed share at some ages. It is linear between them, and level beyond.
Assumed = Mapping[Any, float]


def _at(ages: pd.Series, assumed: Assumed) -> Floats:
    known, shares = zip(*sorted((int(age), share) for age, share in assumed.items()), strict=True)
    return np.asarray(np.interp(ages, known, shares))


def male_shares(cells: pd.DataFrame, assumed: Assumed | None) -> dict[str, float]:
    """Weighted by the expected deaths, which is how a difference acts on A/E."""
    men, weights = cells["sex"] == "male", cells["exposure"] * cells["q"]
    shares = {
        "male_share": np.average(men, weights=weights),
        "male_share_of_exposure": np.average(men, weights=cells["exposure"]),
    }
    if (amounts := cells.get("exposure_amount")) is not None and amounts.any():
        shares["male_share_amount"] = np.average(men, weights=amounts * cells["q"])
    if assumed:
        shares["male_share_assumed"] = np.average(_at(cells["age"], assumed), weights=weights)
    return shares


def share_chart(cells: pd.DataFrame, assumed: Assumed | None) -> Chart:
    men = cells["exposure"].where(cells["sex"] == "male", 0).groupby(cells["age"]).sum()
    share = men / cells.groupby("age")["exposure"].sum()
    series = [Series(say("Realised"), share.index, share, "points", role="observed")]
    if assumed:
        series.append(
            Series(say("Assumed"), share.index, _at(share.index, assumed), role="in_force")
        )
    return Chart(say("Share of men"), series, y_label=say("Share"), y_scale="percent")


def shares_in_words(figures: Mapping[str, Any]) -> Message:
    realised = say(
        "The unisex table is judged on both sexes together. Men have {share:.1%} of the deaths "
        "that it expects, and {exposure:.1%} of the exposure.",
        share=figures["male_share"],
        exposure=figures["male_share_of_exposure"],
    )
    by_amount, assumed = figures.get("male_share_amount"), figures.get("male_share_assumed")
    return joined(
        [
            realised,
            "" if by_amount is None else say("By amount they have {share:.1%}.", share=by_amount),
            "" if assumed is None else say("The table assumes {share:.1%}.", share=assumed),
        ]
    )

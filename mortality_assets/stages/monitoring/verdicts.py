"""What the figures of ``actual_expected`` say about the table in force, in sentences."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from mortality_assets.message import Message, joined, say
from mortality_assets.model.partition import Risk
from mortality_assets.stages.contract import Verdict
from mortality_assets.stages.monitoring.ratio_charts import WEIGHTS
from mortality_assets.stages.monitoring.splits import in_words

Figures = Mapping[str, Any]
_MOST_NAMED = 5


def safe_sign(risk: Risk) -> int:
    """+1 where more deaths than expected are safe."""
    return 1 if risk == "survival" else -1


def _weights(figures: Figures) -> list[str]:
    return [end for end in WEIGHTS if not pd.isna(figures.get(f"ratio{end}"))]


def ratio_in_words(figures: Figures, end: str) -> Message:
    ratio, low, high = (figures[name + end] for name in ("ratio", "low", "high"))
    if pd.isna(low):
        return say("{ratio:.1%} {weight}", ratio=ratio, weight=WEIGHTS[end])
    return say(
        "{ratio:.1%} {weight} ({low:.1%} to {high:.1%})",
        ratio=ratio,
        weight=WEIGHTS[end],
        low=low,
        high=high,
    )


def ratios_in_words(figures: Figures) -> Message:
    count, *amount = (ratio_in_words(figures, end) for end in _weights(figures))
    if amount:
        return say("A/E is {count} and {amount}.", count=count, amount=amount[0])
    return say("A/E is {count}.", count=count)


def margin(figures: Figures, risk: Risk) -> tuple[float, bool]:
    """The smaller of the margins by count and by amount, and whether chance could explain it."""
    end = min(_weights(figures), key=lambda end: safe_sign(risk) * figures[f"ratio{end}"])
    low, high = figures[f"low{end}"], figures[f"high{end}"]
    return safe_sign(risk) * (figures[f"ratio{end}"] - 1), not pd.isna(low) and low <= 1 <= high


def unsafe_in_words(unsafe: Sequence[Figures]) -> Message:
    """The worst few."""
    named = [
        say(
            "{column} {label} (A/E {ratio:.0%} {weight})",
            column=in_words(own["by"]),
            label=own["label"] or say("not given"),
            ratio=own["ratio"],
            weight=WEIGHTS["_amount" * own["by_amount"]],
        )
        for own in unsafe[:_MOST_NAMED]
    ]
    if len(unsafe) > _MOST_NAMED:
        named.append(say("and {count} more", count=len(unsafe) - _MOST_NAMED))
    return joined(named, ", ")


def safety(figures: Figures, risk: Risk) -> Message:
    """A margin in total is never stated without the parts that have none."""
    left, by_chance = margin(figures, risk)
    if left <= 0:
        verdict = say("The experience has used up the margin of the table in force.")
    elif figures.get("unsafe"):
        verdict = say(
            "The table in force is not safe for {parts}. Its margin of {left:.1%} in total holds "
            "only as long as the mix of business does.",
            parts=unsafe_in_words(figures["unsafe"]),
            left=left,
        )
    else:
        verdict = say("The table in force has a margin of {left:.1%} left.", left=left)
    chance = say("That is within chance of 100 %.") if by_chance else ""
    return joined([ratios_in_words(figures), chance, verdict])


def trend(figures: Figures, risk: Risk) -> Verdict:
    """The trend fails where the drift of A/E is unsafe beyond chance."""
    if "drift" not in figures:
        unknown = say(
            "The trend in force is not judged: that takes deaths in at least two calendar years, "
            "at the same ages and policy years."
        )
        return Verdict(True, unknown)
    assumed, low, high = figures["trend_in_force"], figures["drift_low"], figures["drift_high"]
    fall = assumed - figures["drift"]
    if fall >= 0:
        found = say(
            "The rates fell by {fall:.1%} a year ({low:.1%} to {high:.1%}).",
            fall=fall,
            low=assumed - high,
            high=assumed - low,
        )
    else:
        found = say(
            "The rates rose by {rise:.1%} a year ({low:.1%} to {high:.1%}).",
            rise=-fall,
            low=low - assumed,
            high=high - assumed,
        )
    in_force = (
        say("The table in force assumes a fall of {assumed:.1%}.", assumed=assumed)
        if assumed
        else say("The table in force assumes no change.")
    )
    holds = high >= 0 if risk == "survival" else low <= 0
    if not holds:
        verdict = say("That no longer holds, and its margin shrinks each year.")
    elif low <= 0 <= high:
        verdict = say("That holds within chance.")
    else:
        verdict = say("That errs on the safe side.")
    return Verdict(holds, joined([found, in_force, verdict]), {"drift": figures["drift"]})

"""How the margin at one age comes about, part by part, and the margins in words."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mortality_assets.message import Message, joined, say
from mortality_assets.methods.graduation.working import signed
from mortality_assets.methods.life import curtate_expectation
from mortality_assets.methods.margins.forms import CSO_2001
from mortality_assets.stages.chart import (
    Formula,
    Headline,
    Statement,
)
from mortality_assets.stages.contract import Cell, Step, Trace
from mortality_assets.stages.lookup import row_at
from mortality_assets.stages.margins.fluctuation import band_of
from mortality_assets.stages.margins.portfolio import SPREAD_DATA
from mortality_assets.stages.result import Result
from mortality_assets.stages.table.cells import percent
from mortality_assets.study.margins import FluctuationSettings, MarginsSettings
from mortality_assets.study.table import TableSettings
from mortality_assets.text import spans

FORMULA = say(
    "q¹ = q²·(1 ± s)(1 ± r)·t ± loading = q²·(1 ± total), "
    "with plus for death risk and minus for survival risk"
)
_SPREADS = {
    "experience": say("spread as the exposure is"),
    "population": say("spread as the population is"),
    "stationary": say("spread as the table's survivors are"),
    "equal": say("spread equally"),
    "given": say("spread by the given weights"),
}


def _count(sex: str, n: float) -> Message:
    by_sex = {"male": say("{n:,.0f} male", n=n), "female": say("{n:,.0f} female", n=n)}
    return by_sex.get(sex) or say("{n:,.0f} male or female", n=n)


def _portfolio(figures: Mapping[str, Any]) -> Message:
    counts = (_count(sex, n) for sex, n in figures["lives"].items())
    return say(
        "The model portfolio has {lives} lives at ages {ages}, {spread}.",
        lives=joined(counts, " + "),
        ages=figures["portfolio_ages"],
        spread=_SPREADS[figures["spread"]],
    )


def _fluctuation(settings: MarginsSettings, result: Result, q: pd.Series, age: int) -> list[str]:
    chosen, figures, frame = settings.fluctuation, result.figures, result.frame.set_index("age")
    s = frame["fluctuation"][age]
    if not isinstance(chosen, FluctuationSettings):
        return [say("Fluctuation, given: s = {s:g}", s=s)] if s else []
    level = say("At the level {level}: z = {z:.6f}", level=percent(chosen.level, 4), z=figures["z"])
    if chosen.form == "flat":
        flat = say(
            "s = z·√ΣLq(1 − q) / ΣLq = {z:.6f} × √{variance:.8g} / {deaths:.8g} = {s:.6f}",
            z=figures["z"],
            variance=figures["variance"],
            deaths=figures["expected_deaths"],
            s=s,
        )
        return [_portfolio(figures), level, flat]
    z = figures["reduced_z"]
    reduced = say(
        "z* = z·√ΣV / Σ√V = {z:.6f}, with V = Lq(1 − q): each age or band on its own is covered "
        "at {level}",
        z=z,
        level=percent(figures["reduced_level"]),
    )
    bands = band_of(chosen, frame.index.to_numpy())
    deaths = (frame["lives"] * q)[bands == band_of(chosen, np.array([age]))[0]]
    deaths = deaths[deaths > 0]
    variance = (deaths * (1 - q)).sum()
    if len(deaths) and np.isclose(z * np.sqrt(variance) / deaths.sum(), s, rtol=1e-9):
        own = say(
            "s = z*·√V / Lq at age {ages} = {z:.6f} × √{variance:.8g} / {deaths:.8g} = {s:.6f}",
            ages=spans(deaths.index),
            z=z,
            variance=variance,
            deaths=deaths.sum(),
            s=s,
        )
    else:
        own = say("No deaths are expected here, so the nearest ages give s = {s:.6f}", s=s)
    return [_portfolio(figures), level, reduced, own]


def _combined(settings: MarginsSettings, row: pd.Series, sign: int) -> list[str]:
    s, r, mark = row["fluctuation"], row["error"], "+" if sign > 0 else "−"
    parts = say(
        "Error and change: r = {e:g} + {c:g} = {r:g}", e=settings.error, c=settings.change, r=r
    )
    both = s + r + sign * s * r
    lines: list[str] = [parts] if r else []
    lines.append(say("(1 {m} {s:.6g})(1 {m} {r:g}) = 1 {m} {t:.6g}", m=mark, s=s, r=r, t=both))
    if step := settings.round_to:
        lines.append(
            say("Rounded half up to a multiple of {of:g}: {t:g}", of=step, t=row["combined"])
        )
    return lines


def _other_forms(settings: MarginsSettings, row: pd.Series, q: pd.Series, age: int) -> list[str]:
    lines: list[str] = []
    if "age_factor" in row:
        lines.append(
            say(
                "Factor at age {x}, linear between its ages: t = {t:.8g}",
                x=age,
                t=row["age_factor"],
            )
        )
    if settings.loading is not None and q[age] < 1:
        a, b, c = CSO_2001 if settings.loading == "cso-2001" else settings.loading
        lines.append(
            say(
                "Loading = (a + b·x + c·x²) / e = ({terms}) / {e:.8g} = {loading:.8g}",
                terms=say("{a:g} {b} × {x} {c} × {x}²", a=a, b=signed(b), c=signed(c), x=age),
                e=curtate_expectation(q.loc[age:])[0],
                loading=row["loading"],
            )
        )
    if row.get("monotone"):
        lines.append(
            say(
                "So that no rate falls from age {x}, this one moves by {by:.8g} to the safe side",
                x=settings.monotone_from,
                by=row["monotone"],
            )
        )
    return lines


def explain(
    second_order_table: pd.DataFrame,
    settings: MarginsSettings,
    table: TableSettings,
    result: Result,
    cell: Cell,
) -> Step:
    row, age = row_at(result, cell.age), cell.age
    q, sign = second_order_table.set_index("age")["q"], 1 if table.risk == "death" else -1
    total = None if np.isnan(row["total"]) else float(row["total"])
    working = [
        *_fluctuation(settings, result, q, age),
        *_combined(settings, row, sign),
        *_other_forms(settings, row, q, age),
        say("A rate of 0 has no relative margin")
        if total is None
        else say("total = {t:.8g}", t=total),
    ]
    if q[age] == 1:
        working.append(say("The rate here is 1, and stays 1 whatever the margin"))
    uses = [Trace("second_order_table")]
    if result.figures.get("spread") in SPREAD_DATA and row["lives"] > 0:
        uses.append(Trace(SPREAD_DATA[result.figures["spread"]][0]))
    return Step(total, FORMULA, working, uses)


def share_range(shares: pd.Series) -> Message:
    low, high = percent(shares.min()), percent(shares.max())
    return low if low == high else say("{low} to {high}", low=low, high=high)


def summary(settings: MarginsSettings, table: TableSettings, result: Result) -> list[Statement]:
    frame, figures = result.frame[result.frame["q_loaded"] < 1], result.figures
    if not frame["total"].any():
        none = say("The table has no safety margin: its first order is the best estimate.")
        return [none, Headline("table", none)]
    mark, lines = "+" if table.risk == "death" else "-", list[Statement]()
    if "lives" in figures:
        level = say("Its deaths are covered with a chance of {p}.", p=percent(figures["level"], 2))
        lines += [_portfolio(figures), level]
        if "fluctuation" in figures:
            lines.append(Formula("s = z sqrt(sum_x L_x q_x (1 - q_x)) / (sum_x L_x q_x)"))
    if frame["fluctuation"].any():
        lines.append(
            say("The margin for fluctuation is s = {s}.", s=share_range(frame["fluctuation"]))
        )
    if figures["error"]:
        lines.append(
            say("The margin for the risk of error is r = {r}.", r=percent(figures["error"]))
        )
    if frame["combined"].any():
        used = ["s"] * bool(frame["fluctuation"].any()) + ["r"] * bool(figures["error"])
        lines.append(Formula('q_x^"I" = q_x^"II"' + "".join(f" (1 {mark} {x})" for x in used)))
    others = {
        say(
            "The margin is rounded to a multiple of {step}.",
            step=percent(settings.round_to or 0, 4),
        ): settings.round_to,
        say("A factor by age is applied too."): settings.age_factors,
        say("A loading that grows as the life expectancy falls is applied too."): settings.loading,
        say(
            "From age {age} on, no rate is allowed to fall.", age=settings.monotone_from
        ): "monotone" in frame,
    }
    lines += [sentence for sentence, applies in others.items() if applies]
    if "level_achieved" in figures:
        level = percent(figures["level_achieved"])
        lines.append(say("On the other portfolio, s reaches the level {level}.", level=level))
    if table.risk == "death":
        total = say("The margins raise the rates by {total}.", total=share_range(frame["total"]))
    else:
        total = say("The margins lower the rates by {total}.", total=share_range(frame["total"]))
    return [*lines, total, Headline("table", total)]

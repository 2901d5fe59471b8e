"""How the margin at one age comes about, part by part."""

import numpy as np
import pandas as pd

from mortality_assets.methods.life import curtate_expectation
from mortality_assets.methods.margins import CSO_2001
from mortality_assets.stages.contract import Cell, Given, Step, Trace
from mortality_assets.stages.margins.fluctuation import band_of
from mortality_assets.stages.margins.portfolio import SPREAD_DATA
from mortality_assets.stages.result import Result
from mortality_assets.stages.table.cells import percent, row_at
from mortality_assets.study.margins import FluctuationSettings, MarginsSettings
from mortality_assets.study.table import TableSettings
from mortality_assets.text import spans

FORMULA = (
    "q¹ = q²·(1 ± s)(1 ± r)·t ± loading = q²·(1 ± total), "
    "with plus for death risk and minus for survival risk"
)
_SPREADS = {
    "experience": "spread as the exposure is",
    "population": "spread as the population is",
    "stationary": "spread as the table's survivors are",
    "equal": "spread equally",
    "given": "spread by the given weights",
}


def _fluctuation(settings: MarginsSettings, result: Result, q: pd.Series, age: int) -> list[str]:
    chosen, figures, frame = settings.fluctuation, result.figures, result.frame.set_index("age")
    s = frame["fluctuation"][age]
    if not isinstance(chosen, FluctuationSettings):
        return [f"Fluctuation, given: s = {s:g}"] if s else []
    lives = " and ".join(f"{count:,.0f} {sex}" for sex, count in figures["lives"].items())
    lines = [
        f"Model portfolio: {lives} lives at ages {figures['portfolio_ages']}, "
        f"{_SPREADS[figures['spread']]}",
        f"At the level {percent(chosen.level, 4)}: z = {figures['z']:.6f}",
    ]
    if chosen.form == "flat":
        return [
            *lines,
            f"s = z·√ΣLq(1 − q) / ΣLq = {figures['z']:.6f} × √{figures['variance']:.8g} / "
            f"{figures['expected_deaths']:.8g} = {s:.6f}",
        ]
    lines.append(
        f"z* = z·√ΣV / Σ√V = {figures['reduced_z']:.6f}, with V = Lq(1 − q): "
        f"each {chosen.form[3:]} on its own is covered at {percent(figures['reduced_level'])}"
    )
    bands = band_of(chosen, frame.index.to_numpy())
    deaths = (frame["lives"] * q)[bands == band_of(chosen, np.array([age]))[0]]
    deaths = deaths[deaths > 0]
    variance = (deaths * (1 - q)).sum()
    own = figures["reduced_z"] * np.sqrt(variance) / deaths.sum() if len(deaths) else np.nan
    if not np.isclose(own, s, rtol=1e-9):
        return [*lines, f"No deaths are expected here, so the nearest ages give s = {s:.6f}"]
    return [
        *lines,
        f"s = z*·√V / Lq at age {spans(deaths.index)} = {figures['reduced_z']:.6f} × "
        f"√{variance:.8g} / {deaths.sum():.8g} = {s:.6f}",
    ]


def _combined(settings: MarginsSettings, row: pd.Series, sign: int) -> list[str]:
    s, r, mark = row["fluctuation"], row["error"], "+" if sign > 0 else "−"
    lines = [f"Error and change: r = {settings.error:g} + {settings.change:g} = {r:g}"] if r else []
    lines.append(f"(1 {mark} {s:.6g})(1 {mark} {r:g}) = 1 {mark} {s + r + sign * s * r:.6g}")
    if settings.round_to is not None:
        lines.append(f"Rounded half up to a multiple of {settings.round_to:g}: {row['combined']:g}")
    return lines


def _other_forms(settings: MarginsSettings, row: pd.Series, q: pd.Series, age: int) -> list[str]:
    lines = []
    if "age_factor" in row:
        lines.append(f"Factor at age {age}, linear between its ages: t = {row['age_factor']:.8g}")
    if settings.loading is not None and q[age] < 1:
        a, b, c = CSO_2001 if settings.loading == "cso-2001" else settings.loading
        terms = f"{a:g} + {b:g} × {age} + {c:g} × {age}²".replace("+ -", "− ")
        lines.append(
            f"Loading = (a + b·x + c·x²) / e = ({terms}) / "
            f"{curtate_expectation(q.loc[age:])[0]:.8g} = {row['loading']:.8g}"
        )
    if row.get("monotone"):
        lines.append(
            f"So that no rate falls from age {settings.monotone_from} on, this one moves by "
            f"{row['monotone']:.8g} to the safe side"
        )
    return lines


def explain(given: Given, result: Result, cell: Cell) -> Step:
    row, age = row_at(result, cell.age, "margins"), cell.age
    settings = given.settings("margins", MarginsSettings)
    sign = 1 if given.settings("table", TableSettings).risk == "death" else -1
    q = given.frame("second_order_table").set_index("age")["q"]
    total = None if np.isnan(row["total"]) else float(row["total"])
    working = [
        *_fluctuation(settings, result, q, age),
        *_combined(settings, row, sign),
        *_other_forms(settings, row, q, age),
        "A rate of 0 has no relative margin" if total is None else f"total = {total:.8g}",
    ]
    if q[age] == 1:
        working.append("The rate here is 1, and stays 1 whatever the margin")
    uses = [Trace("second_order_table")]
    if result.figures.get("spread") in SPREAD_DATA and row["lives"] > 0:
        uses.append(Trace(SPREAD_DATA[result.figures["spread"]][0]))
    return Step(total, FORMULA, working, uses)

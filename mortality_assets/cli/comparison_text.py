"""What ``mortality compare`` prints."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from mortality_assets.cli.options import Format
from mortality_assets.cli.output import note, print_frame, print_json, say
from mortality_assets.files import write_atomically
from mortality_assets.methods.actual_expected.ratios import FIGURES
from mortality_assets.model.basis import Basis
from mortality_assets.stages.monitoring import comparison
from mortality_assets.stages.monitoring.bases import together
from mortality_assets.stages.monitoring.expected_table import ExpectedTable
from mortality_assets.stages.monitoring.factor_analysis import fit_factors
from mortality_assets.stages.monitoring.from_files import Comparison
from mortality_assets.stages.monitoring.ratio_charts import WEIGHTS
from mortality_assets.stages.monitoring.spread_of_levels import levels_of, spread_in_words
from mortality_assets.stages.monitoring.unisex import male_shares, shares_in_words
from mortality_assets.study.monitoring import ActualExpectedSettings


def _share(value: float, places: int = 1) -> str:
    return "" if pd.isna(value) else f"{100 * value:.{places}f} %"


def _in_per_cent(frame: pd.DataFrame, *names: str) -> pd.DataFrame:
    return frame.assign(**{name: frame[name].map(_share) for name in names}).round(2)


@dataclass(frozen=True)
class Printout:
    main: Comparison
    #: The further tables, by name.
    others: Mapping[str, Comparison]
    tables: Mapping[str, ExpectedTable]
    basis: Basis
    settings: ActualExpectedSettings
    unisex: bool
    male_share: float | None

    def show(self, form: Format, chart: Path | None) -> None:
        total = self.main.total
        problems, settled = together(own.remarks for own in (self.main, *self.others.values()))
        for sentence in problems:
            note(f"Warning: {sentence}")
        if total.actual == 0:
            note(f"Warning: there are no deaths, where the table expects {total.expected:.3g}.")
        if total.by_amount and pd.isna(total.by_amount.variance):
            note(
                "Warning: an interval by amount needs records, or a column exposure_amount_squared."
            )
        if chart is not None:
            from mortality_assets.publish.charts import image

            write_atomically(chart, image(self.main.chart(), chart.suffix))
        if form is Format.JSON:
            print_json(self._json() | {"warnings": problems, "notes": settled})
        elif form is Format.TABLE:
            self._text(settled)
        else:
            for sentence in settled:
                note(f"Note: {sentence}")
            if self.settings.factors or self.settings.units:
                note("Warning: CSV holds the ratios alone. Factors and units are in --json.")
            print_frame(self._all_rows() if self.others else self.main.rows, form)

    def _all_rows(self) -> pd.DataFrame:
        first = next(iter(self.tables.values())).tables[-1].table.name
        rows = [self.main.rows.assign(table=first)]
        rows += [own.rows.assign(table=name) for name, own in self.others.items()]
        return pd.concat(rows).set_index("table").reset_index()

    def _tests(self) -> pd.DataFrame:
        cells = self.main.cells.assign(sex="all") if self.unisex else self.main.cells
        outcomes = {
            sex: comparison.run_tests(own, self.settings.level).to_frame()
            for sex, own in cells.groupby("sex", sort=False)
        }
        return pd.concat(outcomes, names=["sex"]).reset_index("sex")

    def _factors(self) -> pd.DataFrame:
        names, by_amount = self.settings.factors or (), self.basis.weight == "amount"
        return fit_factors(self.main.cells, names, self.settings, by_amount).to_frame()

    def _shares(self) -> dict[str, float]:
        assumed = None if self.male_share is None else {0: self.male_share}
        return male_shares(self.main.cells, assumed) if self.unisex and len(self.tables) > 1 else {}

    def _json(self) -> dict[str, Any]:
        def ratios(own: Comparison) -> dict[str, Any]:
            amount = own.total.by_amount and {n: getattr(own.total.by_amount, n) for n in FIGURES}
            figures = {name: getattr(own.total, name) for name in FIGURES}
            return figures | {"by_amount": amount, "cells": own.rows.to_dict("records")}

        tables = {sex: own.tables[-1].table for sex, own in self.tables.items()}
        found = ratios(self.main) | self._shares()
        found |= {
            "level": self.settings.level,
            "basis": self.basis.known(),
            "tables": {sex: table.name for sex, table in tables.items()},
            "table_bases": {sex: table.basis.known() for sex, table in tables.items()},
            "tests": self._tests().to_dict("records"),
        }
        if self.others:
            found["others"] = {name: ratios(own) for name, own in self.others.items()}
        if self.settings.factors:
            found["factors"] = self._factors().to_dict("records")
        if self.settings.units:
            spread = levels_of(self.main.cells, self.settings.units, self.settings)
            found["spread"] = {**spread.figures, "levels": spread.frame.to_dict("records")}
        return found

    def _text(self, settled: list[Any]) -> None:
        say(f"Basis of the experience: {self.basis.describe()}")
        for sex, expected in self.tables.items():
            for own in expected.tables:
                say(f"Table for {', '.join(filter(None, [sex, own.label]))}: {own.table.name}")
                say(f"  Basis: {own.table.basis.describe()}")
        shares = self._shares()
        for sentence in [*settled, *([shares_in_words(shares)] if shares else [])]:
            say(sentence)
        self._print_ratios()
        if self.settings.factors:
            self._print_factors()
        if self.settings.units:
            spread = levels_of(self.main.cells, self.settings.units, self.settings)
            say(f"\nLevels against the whole. {' '.join(map(str, spread_in_words(spread)))}")
            levels = _in_per_cent(spread.frame, "level", "low", "high", "credible_level")
            print_frame(levels, Format.TABLE)
        for sex, own in self._tests().groupby("sex", sort=False):
            say(f"\nTests of the deaths by age, {sex}")
            for test in own.itertuples():
                p = "" if pd.isna(test.p_value) else f"p = {test.p_value:.3g}"
                say(f"{test.test:<14} {test.verdict:<13} {p:<14} {test.detail}")

    def _print_ratios(self) -> None:
        rows = self.main.rows
        for end in (end for end in WEIGHTS if f"ratio{end}" in rows):
            say(f"\nA/E {WEIGHTS[end]}, with {100 * self.settings.level:g} % intervals")
            columns = {
                "actual": rows[f"actual{end}"].round(2),
                "expected": rows[f"expected{end}"].round(2),
                "A/E": rows[f"ratio{end}"].map(_share).mask(rows["suppressed"], "*"),
                "low": rows[f"low{end}"].map(_share),
                "high": rows[f"high{end}"].map(_share),
                "Z limited": rows[f"credibility_limited{end}"].map(lambda z: _share(z, 0)),
                "Z Bühlmann": rows[f"credibility_buhlmann{end}"].map(lambda z: _share(z, 0)),
            }
            for name, own in self.others.items():
                columns[f"A/E {name}"] = own.rows[f"ratio{end}"].map(_share)
            print_frame(rows[["by", "label"]].assign(**columns), Format.TABLE)
        say("Z is a ratio's credibility, by limited fluctuation and by the rule of VM-20.")
        if rows["suppressed"].any():
            say(f"* Fewer than {self.settings.min_deaths} deaths. --min-deaths 0 shows the ratio.")

    def _print_factors(self) -> None:
        factors, shares = self._factors(), ("one_way", "factor", "low", "high")
        say("\nSeveral factors at once, against each column's largest level")
        shown = factors[["column", "label", "actual", "expected", *shares]]
        print_frame(_in_per_cent(shown, *shares), Format.TABLE)
        for own in factors.drop_duplicates("column").itertuples():
            say(
                f"{own.column} explains a deviance of {own.deviance:.1f} on "
                f"{own.degrees_of_freedom} degrees of freedom, p = {own.p_value:.3g}"
            )
        if factors["factor"].isna().any():
            say("An empty factor cannot be told from those of another column.")

import numpy as np
import pytest

from mortality_assets.model.basis import Basis
from mortality_assets.model.tables import GenerationTable, PeriodTable, SelectTable
from mortality_assets.publish import notebook

PERIOD = PeriodTable([0.1, 0.2, 0.4, 1.0], 60, "<b>Mine</b>", Basis("death", 2))
SELECT = SelectTable([[0.05, 0.1], [0.15, 0.3]], 60, PERIOD)
COHORTS = GenerationTable(np.linspace(0.01, 0.5, 30).reshape(10, 3), 1950, 60)


def lines(table):
    (axes,) = notebook.plot(table).axes
    return [dict(zip(*line.get_data(), strict=True)) for line in axes.lines]


def test_a_plot_draws_the_tables_rates():
    assert lines(PERIOD) == [{60: 0.1, 61: 0.2, 62: 0.4, 63: 1.0}]
    assert lines(SELECT) == [{60: 0.05, 61: 0.1}, {61: 0.15, 62: 0.3}, *lines(PERIOD)]
    first, *_, last = lines(COHORTS)
    assert (first[60], last[62]) == (0.01, 0.5)
    assert notebook.plot(PERIOD)._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("table", "shown"),
    [(PERIOD, "deaths, second order"), (SELECT, "ultimate"), (COHORTS, "birth year 1959")],
    ids=["period", "select", "generation"],
)
def test_the_display_has_the_basis_a_chart_and_rows(table, shown):
    html = notebook.html(table)
    assert shown in html and "data:image/svg+xml" in html and "<td>60</td>" in html
    assert "<b>Mine" not in html

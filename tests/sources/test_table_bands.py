"""Abridged tables and tables of survivors."""

import numpy as np
import pytest

from mortality_assets.sources.population import read_population
from mortality_assets.sources.tables import read_table
from mortality_assets.study.reading import TableChoice
from tests.sources.forms import refusal, saved

AGES = range(60, 85, 5)
FORCE = 0.01 * 1.1 ** np.arange(25)
ALIVE = 1e5 * np.exp(-np.append(0, np.cumsum(FORCE)))
BAND_Q = 1 - ALIVE[5::5] / ALIVE[:-1:5]


def table(tmp_path, text, **choice):
    return read_table(saved(tmp_path, text).name, "male", TableChoice(**choice), tmp_path)


def rows(header, row):
    lines = (row(x, q, ALIVE[x - 60]) for x, q in zip(AGES, BAND_Q, strict=True))
    return "\n".join([header, *lines])


@pytest.mark.parametrize(
    "text",
    [
        rows("age,nqx", lambda x, q, _: f"{x}-{x + 4},{q}"),
        rows("age,5qx", lambda x, q, _: f"{x} - {x + 5},{q}") + "\n85+,1",
        rows("Age,AgeInt,qx", lambda x, q, _: f"{x},5,{q}"),
        rows("x,lx", lambda x, _, alive: f"{x},{alive}") + f"\n85,{ALIVE[-1]}",
        rows("age,lx,dx", lambda x, q, alive: f"{x}-{x + 4},{alive},{q * alive}"),
        rows("age,nqx", lambda x, q, _: f"{x}-{x + 4},{q}") + "\n60-69,0.15",
    ],
)
def test_each_form_of_an_abridged_table_gives_the_single_ages(tmp_path, text):
    found = table(tmp_path, text)
    assert (found.first_age, found.q) == (60, pytest.approx(1 - np.exp(-FORCE)))
    assert read_population(tmp_path / "data.csv")["q"].tolist() == pytest.approx(found.q)


def test_probabilities_that_could_be_for_one_year_or_for_five_are_a_question(tmp_path):
    banded = rows("age,q", lambda x, q, _: f"{x}-{x + 4},{q}")
    stepped = rows("age,q", lambda x, q, _: f"{x},{q}")
    for text in (banded, stepped):
        assert "abridged = true or abridged = false" in refusal(table, tmp_path, text)
        assert table(tmp_path, text, abridged=True).rate(67) == pytest.approx(1 - np.exp(-FORCE[7]))
    assert table(tmp_path, banded, abridged=False).q == pytest.approx(np.repeat(BAND_Q, 5))
    some_ages = read_population(saved(tmp_path, stepped), abridged=False)
    assert some_ages["age"].tolist() == list(AGES)


def test_central_rates_and_counts_in_unlike_bands(tmp_path):
    text = rows("age,mx", lambda x, q, _: f"{x}-{x + 4},{-np.log1p(-q) / 5}")
    true = pytest.approx(1 - np.exp(-FORCE), rel=1e-3)
    assert read_population(saved(tmp_path, text))["q"].tolist() == true
    deaths = rows("age,deaths", lambda x, q, _: f"{x}-{x + 4},{-1e4 * np.log1p(-q)}")
    lives = "age,exposure\n" + "".join(f"{x},10000\n" for x in range(60, 85))
    files = [saved(tmp_path, deaths), saved(tmp_path, lives, "lives.csv")]
    assert read_population(files)["q"].tolist() == true


def test_bands_that_overlap_are_refused(tmp_path):
    text = "age,nqx\n60-64,0.1\n63-69,0.2\n70-74,0.3\n75-79,0.4\n"
    assert "row 2, column 'nqx': 0.1 is for a band that overlaps" in refusal(table, tmp_path, text)


def test_an_abridged_table_of_the_library_keeps_its_bands_and_is_not_closed_at_80():
    haiti = read_table("soa:2979")
    assert haiti.rate(0) == 0.128 and haiti.last_age == 79
    assert 1 - np.prod(1 - haiti.rate(range(65, 70))) == pytest.approx(0.20156)


def test_survivors_alone_or_with_deaths(tmp_path):
    assert table(tmp_path, "x,lx\n60,1000\n61,990\n62,0\n63,0\n").q.tolist() == [0.01, 1]
    assert table(tmp_path, "x,lx,ly\n60,1000,1000\n61,990,995\n").q.tolist() == [0.01]
    assert table(tmp_path, "x,lx,dx\n60,1000,10\n61,990,99\n").q.tolist() == [0.01, 0.1]
    assert "never increase" in refusal(table, tmp_path, "x,lx\n60,1000\n61,1001\n")
    cohorts = "birth_year,age,lx\n1950,60,100\n1950,61,98\n1951,60,100\n1951,61,99\n"
    assert table(tmp_path, cohorts).rate(60, birth_year=[1950, 1951]).tolist() == [0.02, 0.01]

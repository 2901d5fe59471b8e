"""A delivered year that forms no period is named, with what is missing."""

from datetime import date

import pandas as pd

from mortality_assets.derivation.periods import unused_years
from mortality_assets.derivation.study import open_study
from mortality_assets.model.partition import Period
from mortality_assets.stages.contract import Coverage
from mortality_assets.study.head import PeriodRule
from tests.small_study import deliver_year, write_study
from tests.support import edit


def keep_rows(path, wanted):
    pd.read_csv(path).query(wanted).to_csv(path, index=False)


def test_what_is_missing_is_named(tmp_path, mortality):
    small = write_study(tmp_path / "small")
    population = (small / "population.csv").read_bytes()
    keep_rows(small / "population.csv", "year < 2013")
    assert open_study(small).unused_years() == []

    deliver_year(small, 2013)
    said = (
        "The data for 2013 are in no period. "
        "For 2012-2013, [population] lacks 2013 for male and female."
    )
    assert said in mortality("status", small).out
    assert mortality("status", small, "--json").json()["notes"] == [
        {"study": "small", "message": said}
    ]

    (small / "population.csv").write_bytes(population)
    keep_rows(small / "insured_2013.csv", "sex == 'male'")
    study = open_study(small)
    assert str(study.graph.periods[-1]) == "2011-2012"
    assert study.unused_years()[0].endswith("[experience] lacks 2013 for female.")

    edit(small / "study.toml", "{ length = 2, from = 2010 }", '["2011-2012"]')
    assert (
        "[experience] has data for 2013, but no period does" in open_study(small).unused_years()[0]
    )


def said(years, periods, part_years=(), **rule):
    covers = [("experience", "male", Coverage(None, frozenset(years), frozenset(part_years)))]
    return " ".join(unused_years(PeriodRule(**rule), periods, covers, "experience"))


def test_gaps_part_years_steps_and_the_running_year():
    first = [Period(2010, 2011)]
    assert "For 2012-2013, [experience] lacks 2012" in said([2010, 2011, 2013], first, length=2)
    assert "has only part of 2012" in said([2010, 2011], first, [2012], length=2)
    assert "For 2012-2013, [experience] lacks 2013" in said(
        range(2010, 2013), first, length=2, step=2
    )
    assert "data for 2007 are in no period" in said([2007, 2010, 2011], first, length=2)
    assert said(range(2005, 2013), first, length=2, step=5, first=2010) == ""
    now = date.today().year
    assert f"{now} has not ended" in said([now - 1, now], [Period(now - 1, now - 1)], length=1)

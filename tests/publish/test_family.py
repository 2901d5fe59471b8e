"""A study with segments by label, simulated paths and a portfolio, as an auditor meets it."""

import io
import re
import shutil

import numpy as np
import pandas as pd
import pytest

from mortality_assets.derivation.derive import derive
from mortality_assets.derivation.store import Store
from mortality_assets.publish.audit import open_dossier, release
from mortality_assets.publish.preview.pages import Pages
from mortality_assets.publish.release.verification import verify
from mortality_assets.publish.report.page import report
from mortality_assets.publish.writing import export
from tests.publish.support import Built, Page, invent, members_of, refresh
from tests.support import append, edit

pytestmark = pytest.mark.slow
LATEST, SEGMENT = "2013-2015", "Fund B"
#: The one policy of its age.
LONE = "P-SECRET-7,male,1933-03-17,annuity,Fund A,48611"
SECTIONS = """
[segmentation]
by = "scheme"
method = "factor"

[simulation]
paths = 200
export_paths = 3
model = { method = "lee-carter", years = 10 }

[impact]
interest = "curve.csv"

[portfolio]
file = "in_force.csv"
date = 2015-12-31
"""


@pytest.fixture(scope="module")
def family(tmp_path_factory):
    root = tmp_path_factory.mktemp("family")
    folder = invent(root / "family")
    data = pd.read_csv(folder / "insured.csv")
    heavier = data.assign(scheme=SEGMENT, deaths=(1.2 * data["deaths"]).round())
    pd.concat([data.assign(scheme="Fund A"), heavier]).to_csv(folder / "insured.csv", index=False)
    (folder / "curve.csv").write_text("term,rate\n1,0.01\n30,0.03\n")
    policies = [
        f"P{n},male,{1945 + n % 5}-12-01,annuity,Fund {'AB'[n % 2]},1000" for n in range(40)
    ]
    header = "policy_id,sex,birth_date,product,scheme,sum_insured"
    (folder / "in_force.csv").write_text("\n".join([header, *policies, LONE]))
    edit(folder / "study.toml", "final_age", 'sexes = ["male"]\nfinal_age')
    edit(folder / "study.toml", ', sexes = "together"', "")
    edit(folder / "study.toml", "[1938, 1954]", "[1930, 1975]")
    append(folder, SECTIONS)
    refresh(folder, root / "home")
    return Built(folder, root / "home")


@pytest.fixture(scope="module")
def frozen(family, tmp_path_factory):
    return release(family.folder, "2016", tmp_path_factory.mktemp("out"), home=family.home).path


def stored(family, asset, period=LATEST):
    store = Store(family.home, "family")
    return store.load(store.node(asset, "male", period))


def own_table(family, period=LATEST):
    (name,) = (
        n for n in Store(family.home, "family").assets() if n.endswith("B/first_order_table")
    )
    return stored(family, name, period).frame.set_index("age")["q"]


def test_a_segment_is_explained_compared_and_exported(mortality, family, frozen, tmp_path):
    q, earlier = own_table(family), own_table(family, "2010-2012")
    assert q[70] > 1.05 * stored(family, "first_order_table").frame.set_index("age")["q"][70]
    chosen = ["--segment", SEGMENT, "--home", family.home]
    for source in (family.folder, frozen):
        when = ["--period", LATEST, "--age", 70, "--json"]
        told = mortality("explain", source, "first_order_table", *chosen, *when).json()
        assert told["value"] == q[70] and "insured.csv" in str(told["files"])
        assert mortality("export", source, *chosen, "--out", tmp_path / "b.csv").status == 0
        assert pd.read_csv(tmp_path / "b.csv")["q"].tolist() == q.tolist()
    (change,) = mortality("diff", family.folder, *chosen, "--json").json()["changes"]
    assert [row["change"] for row in change["ages"]] == (q - earlier).tolist()
    assert change["causes"] == ["experience", "population"] and not change["portfolio_reserve"]
    (same,) = mortality("diff", frozen, family.folder, *chosen, "--json").json()["changes"]
    assert not any(row["change"] for row in same["ages"])


def test_the_report_tells_the_segments_costs_the_stresses_and_every_stated_key(
    family, frozen, no_drawing
):
    text = Page(report(open_dossier(frozen))).text
    front = text.partition("Contents")[0]
    assert f"tables of their own: Fund A, {SEGMENT}." in front
    moves = []
    for name in Store(family.home, "family").assets():
        if name.endswith("/impact"):
            rows = stored(family, name).frame.set_index(["basis", "model_point"])["net_premium"]
            other = "in force" if "in force" in rows.index else "second order"
            moves += list(rows["first order"] / rows[other] - 1)
    assert re.search(rf"In the segments.*{100 * max(moves):.1f}\s%( \(Fund [AB]\))?\.", front)
    assert "The longevity stress multiplies the rates by 0.8 in all years." in text
    assert "file = [in_force.csv]" in text.replace("\u200b", "")


def test_a_segment_has_its_own_report_and_preview(family, frozen, tmp_path, no_drawing):
    text = Page(report(open_dossier(frozen, segment=SEGMENT))).text
    assert f"Invented annuitants, {SEGMENT}" in text and f"{own_table(family)[71]:.6f}" in text
    assert "Key figures" not in text
    folder = shutil.copytree(family.folder, tmp_path / "family")
    edit(folder / "study.toml", "error = 0.1", "error = 0.2")
    page = Pages(folder, family.home, tmp_path / "scratch", segment=SEGMENT).page()
    assert "The cause: [margins]" in Page(page).text


def test_the_reserves_move_is_split_by_cause(mortality, family, tmp_path):
    def reserve(folder):
        return derive(folder).result("portfolio_values", "male", LATEST).figures[first]

    first, edited = "reserve_first_order", shutil.copytree(family.folder, tmp_path / "edited")
    edits = {
        "data of [portfolio]": ("in_force.csv", "Fund A,48611", "Fund A,60000"),
        "data of [impact]": ("curve.csv", "30,0.03", "30,0.02"),
        "[margins]": ("study.toml", "error = 0.1", "error = 0.2"),
    }
    (change,) = mortality("diff", family.folder, edited, "--json").json()["changes"]
    assert change["causes"] == []
    for file, old, new in edits.values():
        edit(edited / file, old, new)
    (change,) = mortality("diff", family.folder, edited, "--json").json()["changes"]
    (row,) = change["portfolio_reserve"]
    assert set(change["causes"]) == set(edits)

    stepwise = shutil.copytree(family.folder, tmp_path / "stepwise")
    reserves = [reserve(stepwise)]
    for file, old, new in map(edits.get, change["causes"]):
        edit(stepwise / file, old, new)
        reserves.append(reserve(stepwise))
    assert (np.diff(reserves) > 0).all()
    np.testing.assert_allclose(list(row["parts"].values()), np.diff(reserves), rtol=1e-9)


def test_the_refresh_and_the_first_page_tell_the_reserves_move(family, frozen):
    before, after = (
        stored(family, "portfolio_values", period).figures["reserve_first_order"]
        for period in ("2010-2012", LATEST)
    )
    rows = stored(family, "change").frame.query("measure == 'portfolio_reserve'")
    parts = rows.set_index("cause")["change"]
    assert parts.pop("total") == after - before == pytest.approx(parts.sum())
    assert (
        {"experience", "population"}
        <= set(parts.index)
        <= {"experience", "population", "base year"}
    )
    first_page = Page(members_of(frozen)["report.html"].decode().partition("<hr>")[0]).text
    assert f"Reserve of the portfolio: from {before:,.0f} to {after:,.0f}. By cause" in first_page


def test_paths_and_cash_flows_are_exported_and_no_policy(family, frozen, tmp_path):
    files = export(open_dossier(family.folder, home=family.home), tmp_path / "all", "csv")
    frames = {file.stem: pd.read_csv(file, engine="pyarrow") for file in files}
    for asset, column in (("longevity_paths", "q"), ("cash_flows", "annuities")):
        assert frames[asset][column].tolist() == stored(family, asset).frame[column].tolist()
    assert set(frames["longevity_paths"]["path"]) == {1, 2, 3}
    assert not [name for name in frames if name.endswith(("_data", "policies_in_force"))]

    texts = [file.read_text(encoding="utf-8") for file in files]
    for name, content in members_of(frozen).items():
        is_result = name.endswith(".parquet")
        texts.append(
            pd.read_parquet(io.BytesIO(content)).to_csv() if is_result else content.decode()
        )
    for secret in ("SECRET", "1933-03-17", ",48611", "48,611"):
        assert not any(secret in text for text in texts)


def test_verify_draws_the_paths_again(frozen, monkeypatch):
    from mortality_assets.stages.projection import simulated

    assert verify(frozen).passed
    draw = simulated.simulate_paths
    monkeypatch.setattr(simulated, "simulate_paths", lambda *a, **k: draw(*a, **k | {"seed": 2}))
    faults = " ".join(map(str, verify(frozen).faults))
    assert "longevity_paths" in faults and "longevity_risk" in faults

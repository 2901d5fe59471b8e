"""Pruning deletes earlier versions, but none that a kept result was made from."""

import pytest

from mortality_assets.derivation.store import Store
from mortality_assets.publish.recorded import with_upstream
from tests.small_study import LATE, add_deaths
from tests.support import append, edit

NOW = ("--keep-days", 0, "--delete")


def files(folder):
    return {file: file.read_bytes() for file in folder.rglob("*.parquet")}


def test_only_old_versions_go_and_only_when_asked(small, rerun, home, mortality):
    add_deaths(small, "male", 2012, 84)
    rerun()
    current, earlier = files(home / "assets"), files(home / "versions")
    counted = mortality("prune", small, "--keep-days", 0).out
    assert earlier and f"would remove {len(earlier)} earlier versions" in counted
    assert "deleted 0 earlier" in mortality("prune", small, "--delete").out
    assert files(home / "versions") == earlier
    assert f"deleted {len(earlier)} earlier" in mortality("prune", small, *NOW).out
    assert (files(home / "assets"), list((home / "versions").rglob("*"))) == (current, [])
    assert not rerun().tasks


@pytest.mark.slow
def test_the_last_good_table_keeps_all_that_it_was_made_from(small, rerun, home, mortality):
    store = Store(home, "small")
    table = store.node("first_order_table", "male", LATE)
    add_deaths(small, "male", 2012, 50)
    rerun()
    made_from = {n: r.version for n, r in with_upstream(store.load, table).items()}
    append(small, '[checks.join_step]\nseverity = "blocking"\nlimit = 0.0001')
    edit(small / "study.toml", "smoothing = 5", "smoothing = 9")
    assert rerun().blocked
    curve = store.node("graduated_rates", "male", LATE)
    now, used, _oldest = store.history(curve)
    assert mortality("prune", small, *NOW).status == 0
    assert store.history(curve) == [now, used]
    assert {n: r.version for n, r in with_upstream(store.load, table).items()} == made_from


def test_a_damaged_result_stops_it(small, rerun, home, mortality):
    add_deaths(small, "male", 2012, 84)
    rerun()
    earlier = files(home / "versions")
    (home / "assets" / "small" / "tail" / LATE / "male.parquet").write_bytes(b"damage")
    outcome = mortality("prune", small, *NOW)
    assert (outcome.status, "'mortality run' rebuilds it" in outcome.err) == (2, True)
    assert files(home / "versions") == earlier

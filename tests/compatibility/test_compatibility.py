"""What was released keeps working, and what it stored keeps opening.

``home`` holds three results of the example dav2008t in format 1. Never write them anew: for a new
format, add a folder beside it.
"""

import shutil
from pathlib import Path

from mortality_assets.derivation.store import Store
from tests.compatibility import interface
from tests.support import published

HOME = Path(__file__).with_name("home")


def test_the_public_interface_is_the_listed_one():
    current, listed = interface.current(), interface.listed()
    assert not listed - current, "a released name is gone, or its default has changed"
    assert not interface.documented(current) - listed, "run python -m tests.compatibility.interface"


def test_a_result_in_format_1_opens_whole():
    store = Store(HOME, "dav2008t")
    result = store.load(store.node("first_order_table"))
    table = published("dav2008t_table")
    assert result.frame["q"].tolist() == table.loc[table["sex"] == "male", "q_first_order"].tolist()
    assert result.version == result.record.version
    assert {need.asset for need in result.record.inputs} >= {"second_order_table", "margins"}
    assert "safe_side" in {finding.check for finding in result.record.findings}
    assert store.load(store.node("experience_data")).origins[0].name == "insured.csv"
    assert store.load(store.node("settings_margins")).notes["written"]["error"] == 0.25


def test_a_home_in_format_1_can_be_shown_and_planned(home, mortality):
    shutil.copytree(HOME, home)
    assert "0.001301" in mortality("show", "dav2008t", "first_order_table").out
    status = mortality("status", "dav2008t")
    assert (status.status, "damaged" in status.out) == (0, False)

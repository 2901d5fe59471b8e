import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mortality_assets.derivation import result_file
from mortality_assets.derivation.result_file import DamagedError, ResultFile, encode
from mortality_assets.derivation.store import Store
from mortality_assets.errors import StorageError
from mortality_assets.message import say
from mortality_assets.model.basis import Basis
from mortality_assets.stages.result import Finding, Node, Origin, Record, Result
from tests.support import MALE

NODE = Node("tail", MALE)
GAP = say("A gap at {age}: {why}", age=2, why=say("{share:.0%} are missing.", share=0.5))
BASIS = Basis(decrement="death", order=2, base_year=2002.5, age_basis="last")


def stored(q=0.25, time="2020", **fields):
    frame = pd.DataFrame({"age": [1, 2], "q": [q, np.nan], "source": ["ä", None]})
    result = Result(
        frame, {"n": np.int64(2)}, {"why": GAP}, (Origin("a.csv", "0f"),), basis=BASIS, **fields
    )
    findings = (Finding("gaps", False, "warning", GAP, {"at": 2}, "Known."),)
    inputs = {Node("raw_rates", MALE): "v"}
    record = Record("s", NODE, result.version, inputs, "code", "0.1", "run", time, findings)
    return replace(result, record=record)


@pytest.fixture(params=["folder", "url"])
def store(request, home, monkeypatch):
    if request.param == "url":
        monkeypatch.setenv("MORTALITY_STORE", (home / "elsewhere").as_uri())
    return Store(home, "s")


def test_a_result_comes_back_as_it_went_in(store):
    result = stored(files={"report.html": b"<p>"})
    store.save(result)
    back = store.load(NODE)
    pd.testing.assert_frame_equal(back.frame, result.frame)
    for name in ("version", "figures", "notes", "origins", "record", "files", "basis"):
        assert getattr(back, name) == getattr(result, name)


def test_a_result_in_format_2_opens_whole():
    """Never write this file anew. For a new format, add one beside it."""
    content = Path(__file__).with_name("format-2.parquet").read_bytes()
    back = ResultFile(content, "file").result
    assert (back.version, back.basis, back.record) == (back.record.version, BASIS, stored().record)
    (finding,) = back.record.findings
    assert (finding.accepted, finding.reason) == (True, "Known.")
    for message in (finding.message, back.notes["why"]):
        assert (message.key, message.figures["why"].figures) == (GAP.key, {"share": 0.5})


def test_any_parquet_reader_opens_it(home):
    Store(home, "s").save(stored())
    assert pd.read_parquet(Store(home, "s").where(NODE))["q"][0] == 0.25


def test_earlier_versions_stay_with_their_documents(store):
    first, second = stored(0.1, "2020", files={"a": b"1"}), stored(0.2, "2021", files={"a": b"2"})
    store.save(first)
    store.save(second)
    assert store.history(NODE) == [second.record, first.record]
    earlier = store.load(NODE, first.version[:8])
    assert (earlier.frame["q"][0], earlier.files) == (0.1, {"a": b"1"})
    with pytest.raises(StorageError, match="no version"):
        store.load(NODE, "../../x")


def test_an_unneeded_version_goes_with_its_documents(store):
    versions = [stored(n / 10, f"202{n}", files={"a": bytes([n])}) for n in range(3)]
    for result in versions:
        store.save(result)
    unneeded = store.unneeded(before="2021")
    assert len(unneeded) == 2
    store.remove(unneeded)
    assert store.history(NODE) == [versions[2].record, versions[1].record]
    assert store.load(NODE, versions[1].version).files == {"a": b"\1"}
    assert not store.unneeded(before="2021")


@given(st.data())
def test_any_changed_byte_or_cut_shows(data):
    content = bytearray(encode(stored()))
    place = data.draw(st.integers(0, len(content) - 1))
    if data.draw(st.booleans()):
        del content[place:]
    else:
        content[place] ^= data.draw(st.integers(1, 255))
    with pytest.raises(DamagedError):
        ResultFile(bytes(content), "file")


def test_a_newer_format_is_refused_and_never_overwritten(store, monkeypatch):
    with monkeypatch.context() as future:
        future.setattr(result_file, "FORMAT", 3)
        store.save(stored())
    for action in (lambda: store.load(NODE), lambda: store.save(stored(0.5))):
        with pytest.raises(StorageError, match=r"format 3.*Upgrade") as refusal:
            action()
        assert not isinstance(refusal.value, DamagedError)


def test_a_failed_write_leaves_the_old_result_and_no_litter(home, monkeypatch):
    store = Store(home, "s")
    store.save(stored(0.1))

    def fail(_descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", fail)
    with pytest.raises(StorageError, match="No space left"):
        store.save(stored(0.2))
    assert store.load(NODE).frame["q"][0] == 0.1
    assert not list(home.rglob("*.partial"))


def test_the_version_follows_the_values_alone():
    def version(values, **fields):
        return Result(pd.DataFrame({"q": values}), **fields).version

    assert version([0, 1]) == version([-0.0, 1.0]) == version([0, 1], notes={"reason": "x"})
    others = [version([1, 0]), version([0, 1 - 1e-16]), version([0, 1], figures={"b": 1})]
    assert len({version([0, 1]), *others}) == 4
    assert json.dumps(Result(pd.DataFrame(), {"x": np.array([np.nan])}).figures) == '{"x": [null]}'

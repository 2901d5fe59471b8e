"""Releases that are altered with care: every record, copy and hash is made to fit."""

import json
from copy import copy
from dataclasses import replace
from io import BytesIO

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mortality_assets.derivation.evaluate import Evaluator
from mortality_assets.derivation.study import graph_of
from mortality_assets.publish.audit import open_dossier, release
from mortality_assets.publish.release import documents, freeze, manifest
from mortality_assets.publish.release.archive import Archive
from mortality_assets.publish.release.opened import examine
from mortality_assets.publish.release.verification import judge
from mortality_assets.stages.contract import Stage
from mortality_assets.study.load import load_study
from tests.publish.support import FIXTURE, STUDY, invent, members_of, refresh, rehashed

TABLE = "tables/male/first_order_table.csv"
SMALL = (
    STUDY.replace('"2010-2012", "2013-2015"]', '"2013-2015"]\nsexes = ["male"]')
    .replace('method = "log-linear"\nyears = 10', 'method = "none"')
    .replace("[1938, 1954]", "[1949, 1950]")
)


class Forger:
    def __init__(self, root):
        folder = invent(root / "small")
        (folder / "study.toml").write_text(SMALL)
        refresh(folder, root / "home")
        path = release(folder, "Small", root / "small.zip", home=root / "home").path
        self.file, self.dossier = load_study(folder), open_dossier(path)
        self.members = members_of(path)
        self.graph = graph_of(self.file, ["male"], [self.dossier.period])

    def forge(self, asset, alter, recompute=False, other_code=False):
        """With ``recompute``, all that follows is derived from the altered result."""
        node = self.dossier.node(asset, "male")
        results = {**self.dossier.results, node: alter(self.dossier.results[node])}
        later = [n for n in self.graph.nodes(self.dossier.period) if self._rests_on(n, node)]
        evaluator = Evaluator(self.graph, lambda n: None if n in later else results[n])
        for own in later if recompute else ():
            results[own] = replace(evaluator[own], record=results[own].record)
        for own, result in results.items():
            inputs = {used: results[used].version for used in result.record.inputs}
            record = replace(result.record, version=result.version, inputs=inputs)
            record = replace(record, code_version="other") if other_code else record
            results[own] = replace(result, record=record)
        content = freeze.freeze(replace(self.dossier, results=results), "Small", self.file)
        members = members_of(BytesIO(content))
        return rehashed(members, code="other") if other_code else members

    def _rests_on(self, later, node):
        is_stage = isinstance(self.graph.asset(later), Stage)
        return is_stage and later != node and node in self.graph.upstream(later)


@pytest.fixture(scope="module")
def forger(tmp_path_factory):
    """Its report is one line, since drawing the charts would take most of the time."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(documents, "report", lambda d: str(documents.listings(d)).encode())
        yield Forger(tmp_path_factory.mktemp("forger"))


def judged(members, **options):
    return judge(examine(Archive(b"", members, {}), "forged"), **options)


def with_column(name, change):
    return lambda r: replace(r, frame=r.frame.assign(**{name: change(r.frame[name], r.frame)}))


def test_an_honest_release_passes_with_nothing_unconfirmed(forger):
    for members in (forger.members, forger.forge("tail", lambda result: result, recompute=True)):
        outcome = judged(members)
        assert outcome.same_code and outcome.faults == outcome.unconfirmed == []


def test_rates_cut_behind_a_column_of_text_and_other_code_fail(forger):
    cut = with_column("q_loaded", lambda q, _: 0.8 * q)
    as_text = with_column("q_loaded", lambda q, _: q.map(repr))
    cheap = copy(forger)
    members = forger.forge("margins", cut, recompute=True)
    cheap.dossier = examine(Archive(b"", members, {}), "cut").dossier()
    assert members[TABLE] != forger.members[TABLE]

    outcome = judged(cheap.forge("margins", as_text, other_code=True))

    assert not outcome.same_code
    assert {"intermediates/male/margins.csv", TABLE} <= {fault.file for fault in outcome.faults}


@pytest.mark.parametrize(
    ("asset", "column", "step", "named"),
    [
        ("first_order_table", "q", 1e-6, TABLE),
        ("graduated_rates", "q", 1e-8, "intermediates/male/graduated_rates.csv"),
        ("experience_data", "deaths", 1, "intermediates/male/experience.csv"),
    ],
)
def test_the_least_change_is_named_with_its_age(forger, asset, column, step, named):
    alter = with_column(column, lambda values, frame: values + step * (frame["age"] == 70))
    faults = judged(forger.forge(asset, alter, other_code=True)).faults
    assert any(fault.file == named and "at age 70" in fault.message for fault in faults)


def test_the_last_digits_of_another_machine_pass(forger):
    members = forger.forge("tail", with_column("q", lambda q, _: q * (1 + 3e-9)), recompute=True)
    assert judged(members).faults == []
    assert judged(members, tolerance=0).faults


def test_other_wording_fails_under_the_same_code_and_is_named_under_other(forger):
    def alter(result):
        return replace(result, figures=result.figures | {"ages_with_enough_data": "most of them"})

    assert "most of them" in str(judged(forger.forge("raw_rates", alter)).faults)
    outcome = judged(forger.forge("raw_rates", alter, other_code=True))
    assert outcome.faults == [] and "most of them" in str(outcome.unconfirmed)


def test_a_finding_that_is_turned_round_is_named(forger):
    def alter(result):
        first, *others = result.record.findings
        findings = replace(first, passed=not first.passed), *others
        return replace(result, record=replace(result.record, findings=findings))

    assert "the replay gives" in str(judged(forger.forge("second_order_table", alter)).faults)
    outcome = judged(forger.forge("second_order_table", alter, other_code=True))
    assert "second_order_table.csv" in str(outcome.unconfirmed)


def _other(value):
    if isinstance(value, bool):
        return not value
    return f"{value}x" if isinstance(value, str) else value + 1 if value == value else 1.0


@st.composite
def alterations(draw, result):
    """The result altered, and whether a number has changed."""
    frame = result.frame
    numbers = [key for key, value in result.figures.items() if type(value) in (int, float)]
    kinds = ["cell", "text", "column", "row"] * bool(len(frame)) + ["figure"] * bool(numbers)
    kind = draw(st.sampled_from([*kinds, "addition"]))
    if kind == "addition":
        return replace(result, frame=frame.assign(approved=1.0)), True
    if kind == "figure":
        key = draw(st.sampled_from(numbers))
        return replace(result, figures=result.figures | {key: 1.1 * result.figures[key] + 1}), True
    name, row = draw(st.sampled_from(list(frame))), draw(st.integers(0, len(frame) - 1))
    if kind in ("column", "row"):
        smaller = frame.drop(columns=name) if kind == "column" else frame.drop(index=row)
        return replace(result, frame=smaller), kind == "row"
    values = frame[name].tolist()
    values[row] = _other(values[row])
    column = list(map(str, values)) if kind == "text" else values
    return replace(result, frame=frame.assign(**{name: column})), frame[name].dtype.kind in "bif"


def assert_alterations_show(forger, node):
    @settings(max_examples=4)
    @given(alterations(forger.dossier.results[node]), st.booleans())
    def check(alteration, other_code):
        altered, is_number = alteration
        outcome = judged(forger.forge(node.asset, lambda _: altered, other_code=other_code))
        # No table rests on the comparison, so another version's is only named.
        may_differ = other_code and (not is_number or node.asset == "change")
        named = [found.file for found in outcome.unconfirmed if may_differ]
        assert outcome.faults or any(node.asset in n or n == "records/" for n in named)

    check()


@pytest.mark.slow
def test_every_altered_result_fails_or_is_named(forger):
    """Data are taken on trust, so they are left out. A number fails whatever code is claimed."""
    for node in forger.dossier.nodes:
        if f"inputs/male/{node.asset}.csv" not in forger.members:
            assert_alterations_show(forger, node)


@pytest.mark.slow
@settings(max_examples=2)
@given(st.floats(0, 1, exclude_max=True), st.integers(1, 255))
def test_any_byte_of_any_member_fails_under_rewritten_hashes(forger, place, flip):
    for name in forger.members.keys() - {manifest.MANIFEST, manifest.SUMS}:
        content = bytearray(forger.members[name])
        content[int(place * len(content))] ^= flip
        members = rehashed(forger.members | {name: bytes(content)})
        opened = examine(Archive(b"", members, {}), "forged")
        assert opened.faults or judge(opened).faults, name


@pytest.mark.parametrize(
    "change",
    [
        {"name": "Other"},
        {"study": "other"},
        {"period": "2012-2015"},
        {"sexes": ["male", "female"]},
        {"created": "2001-01-01T00:00:00+00:00"},
        {"input_files": []},
        {"plugins": [["check", "strict", "theirs", "1"]]},
    ],
    ids=lambda change: next(iter(change)),
)
def test_an_altered_manifest_fails(forger, change):
    assert judged(rehashed(forger.members, **change)).faults


@pytest.mark.parametrize("asset", ["generation_table", "settings_tail", "experience_data"])
def test_a_result_that_is_taken_out_is_missed(forger, asset):
    listed = json.loads(forger.members["manifest.json"])
    members = {name: data for name, data in forger.members.items() if f"/{asset}." not in name}
    listed["files"] = dict.fromkeys(listed["files"].keys() & members.keys())
    listed["results"] = [entry for entry in listed["results"] if entry["asset"] != asset]
    members["manifest.json"] = json.dumps(listed).encode()
    assert asset in str(judged(rehashed(members, code="other")).faults)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("error = 0.1", "error = 0.2"),
        ("error = 0.1\n", ""),
        ("Ten per cent", "A tenth"),
        ("Invented annuitants", "Real annuitants"),
        ('"insured.csv"', '"other.csv"'),
        ('"insured.csv"', '"insured.csv"\nwhere = { smoker = "no" }'),
        ('"2013-2015"', '"2012-2015"'),
        ('["male"]', '["female"]'),
        ("[tail]", '[checks.monotone]\nseverity = "off"\n\n[tail]'),
        ("[tail]", "[select]\nfactors = [0.5]\n\n[tail]"),
        ("[generations]\nbirth_years = [1938, 1954]", ""),
    ],
)
def test_an_edited_study_file_fails_even_in_the_first_format(old, new):
    members = members_of(FIXTURE)
    assert old.encode() in members["study.toml"]
    edited = members["study.toml"].replace(old.encode(), new.encode())
    assert "study" in str(judged(rehashed(members | {"study.toml": edited})).faults)


def test_even_a_comment_in_the_study_file_fails(forger):
    edited = forger.members | {"study.toml": forger.members["study.toml"] + b"# approved\n"}
    assert "study.toml" in str(judged(rehashed(edited, code="other")).faults)

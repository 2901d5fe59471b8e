import hashlib
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mortality_assets.derivation.result_file import encode
from mortality_assets.errors import InputError, MortalityError
from mortality_assets.publish.release import archive, opened
from mortality_assets.stages.result import Result
from tests.publish.support import FIXTURE, members_of, refresh, rehashed, write_zip
from tests.support import ROOT, edit

TABLE = "tables/male/first_order_table.csv"


@pytest.fixture
def verdict(mortality, tmp_path):
    def verify(members):
        return mortality("verify", write_zip(tmp_path / "altered.zip", members))

    return verify


@pytest.mark.slow
def test_a_release_verifies_elsewhere_without_state_or_dagster(released, tmp_path):
    copy = shutil.copy(released, tmp_path)
    script = (
        "import sys; from mortality_assets.cli.main import main; "
        f"status = main(['verify', {str(copy)!r}, '--json']); "
        "sys.exit(status or 'dagster' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, check=True)
    verdict = json.loads(done.stdout)
    assert verdict["passed"] and verdict["identical"] == verdict["replayed"] >= 20
    assert [path.name for path in tmp_path.iterdir()] == [released.name]


def test_it_holds_all_that_the_table_came_from(released, built):
    members = members_of(released)
    manifest = json.loads(members["manifest.json"])
    assert {
        TABLE,
        "intermediates/female/raw_rates.csv",
        "inputs/male/experience_data.csv",
        "settings/male/settings_tail.csv",
        "findings.csv",
        "lineage.csv",
        "report.html",
    } < set(members)
    assert members["study.toml"] == (built.folder / "study.toml").read_bytes()
    assert manifest["format"] == 2 and manifest["packages"]["pandas"] == pd.__version__
    sha256 = hashlib.sha256((built.folder / "insured.csv").read_bytes()).hexdigest()
    assert {"name": "insured.csv", "sha256": sha256} in manifest["input_files"]
    sums = dict(line.split()[::-1] for line in members.pop("SHA256SUMS").decode().splitlines())
    assert sums == {name: hashlib.sha256(data).hexdigest() for name, data in members.items()}


def test_every_altered_missing_or_added_member_is_named():
    members = members_of(FIXTURE)

    def named(changed):
        release = opened.examine(archive.Archive(b"", changed, {}), "release")
        return " ".join(map(str, release.faults))

    assert named(members) == ""
    assert "../evil.sh is no part" in named(members | {"../evil.sh": b"x"})
    for name in {name.partition("/")[0]: name for name in members}.values():
        assert name in named(members | {name: members[name] + b" "})
        assert name in named({other: data for other, data in members.items() if other != name})


def test_a_rate_altered_under_fitting_hashes_is_named(released, verdict):
    members = members_of(released)
    members[TABLE] = members[TABLE].replace(b"\n70,0.01", b"\n70,0.02")
    outcome = verdict(rehashed(members))
    assert outcome.status == 1
    assert TABLE in outcome.out and "at age 70" in outcome.out


def test_a_manifest_that_names_other_inputs_or_moves_a_table_fails(verdict):
    members = members_of(FIXTURE)
    other = verdict(rehashed(members, input_files=[{"name": "insured.csv", "sha256": "0" * 64}]))
    assert other.status == 1 and "disagree on the input file insured.csv" in other.out

    results = json.loads(members["manifest.json"])["results"]
    unlisted = verdict(rehashed(members, results=[r for r in results if r["csv"] != TABLE]))
    assert unlisted.status == 1 and TABLE in unlisted.out
    moved = [r | {"csv": r["csv"].replace("tables/", "previous/")} for r in results]
    assert verdict(rehashed(members, results=moved)).status == 1


def test_altered_settings_are_named(released, verdict):
    members = members_of(released)
    members["study.toml"] = members["study.toml"].replace(b"error = 0.1", b"error = 0.2")
    outcome = verdict(rehashed(members))
    assert outcome.status == 1 and "study.toml" in outcome.out and "error is 0.1" in outcome.out


def test_the_approved_hash_covers_what_no_replay_can(mortality, tmp_path):
    approved = hashlib.sha256(FIXTURE.read_bytes()).hexdigest()
    other = write_zip(tmp_path / "b.zip", rehashed(members_of(FIXTURE) | {"report.html": b"Fine."}))
    assert mortality("verify", FIXTURE, "--sha256", approved.upper()).status == 0
    assert mortality("verify", other).status == 0
    assert mortality("verify", other, "--sha256", approved).status == 1


def test_a_stale_study_is_refused(mortality, study, tmp_path):
    edit(study / "study.toml", "error = 0.1", "error = 0.2")
    outcome = mortality("release", study, "--name", "a", "--out", tmp_path / "a.zip")
    assert outcome.status == 2 and "[margins] of study.toml changed" in outcome.err
    assert not (tmp_path / "a.zip").exists()


@pytest.mark.slow
def test_a_failed_blocking_check_is_refused(mortality, study, home, tmp_path):
    check = '[checks.move_from_previous]\nseverity = "blocking"\nlimit = 0.001\n\n[tail]'
    edit(study / "study.toml", "[tail]", check)
    refresh(study, home)
    outcome = mortality("release", study, "--name", "a", "--out", tmp_path / "a.zip")
    assert outcome.status == 1 and "move_from_previous" in outcome.err
    assert not (tmp_path / "a.zip").exists()


def test_nothing_overwrites_a_release(mortality, study, released, tmp_path):
    kept = Path(shutil.copy(released, tmp_path / "kept.zip"))
    for command in (("release", "--name", "b"), ("report",), ("export", "--format", "csv")):
        outcome = mortality(command[0], study, *command[1:], "--out", kept)
        assert outcome.status == 2 and "never overwritten" in outcome.err
    with pytest.raises(InputError, match="never overwritten"):
        archive.write_new(kept, b"late")
    assert kept.read_bytes() == released.read_bytes()


@pytest.mark.slow
def test_it_names_the_files_as_they_are_and_keeps_to_the_home(mortality, study, home):
    file = study / "insured.csv"
    file.write_bytes(file.read_bytes().replace(b"\n", b"\r\n"))
    edit(
        study / "study.toml",
        "[tail]",
        "# from https://me:secret@example.org/a?token=secret\n[tail]",
    )

    assert mortality("release", study, "--name", "../../x").status == 0

    (path,) = (home / "releases" / "invented").iterdir()
    members = members_of(path)
    assert hashlib.sha256(file.read_bytes()).hexdigest().encode() in members["manifest.json"]
    assert b"secret" not in members["study.toml"]


@pytest.mark.slow
def test_it_holds_no_personal_records(mortality, example, home, tmp_path):
    folder = example("portfolio")
    policies = pd.read_parquet(folder / "policies.parquet").head(60_000)
    policies["policy_id"] = "PERSON-" + policies["policy_id"].astype(str)
    policies.loc[0, "birth_date"] = policies.loc[0, "birth_date"].replace(year=2030)
    policies.to_parquet(folder / "policies.parquet")
    refresh(folder, home)

    assert mortality("release", folder, "--name", "p", "--out", tmp_path / "p.zip").status == 0

    members = members_of(tmp_path / "p.zip")
    assert not [name for name, data in members.items() if b"PERSON-" in data or b"2030-" in data]
    sha256 = hashlib.sha256((folder / "policies.parquet").read_bytes()).hexdigest()
    assert sha256.encode() in members["manifest.json"]


def test_the_first_format_still_opens(mortality, tmp_path):
    assert mortality("verify", FIXTURE).status == 0
    told = mortality("explain", FIXTURE, "first_order_table", "--age", 70, "--json").json()
    rows = members_of(FIXTURE)[TABLE].decode().split()
    assert f"70,{told['value']}" in rows
    assert told["steps"][0]["files"][0]["name"] == "insured.csv"
    assert mortality("diff", FIXTURE, FIXTURE).status == 0
    assert mortality("report", FIXTURE, "--out", tmp_path / "r.html").status == 0
    assert mortality("export", FIXTURE, "--out", tmp_path / "t.csv").status == 0
    assert f"male,70,{told['value']}" in (tmp_path / "t.csv").read_text()


@pytest.mark.slow
def test_the_second_format_still_opens(mortality, tmp_path):
    path = FIXTURE.with_name("format-2.zip")
    assert mortality("verify", path).status == 0
    whole, prudent = (
        mortality("explain", path, "first_order_table", "--age", 70, "--json", *own).json()["value"]
        for own in ([], ["--segment", "prudent"])
    )
    assert f"70,{whole}," in members_of(path)[TABLE].decode() and prudent < whole
    assert mortality("diff", FIXTURE, path).status == 0
    assert mortality("report", path, "--language", "de", "--out", tmp_path).status == 0
    assert mortality("export", path, "--out", tmp_path / "t.csv").status == 0
    assert f"male,70,{whole}," in (tmp_path / "t.csv").read_text()


def test_a_newer_format_is_refused(verdict):
    outcome = verdict(rehashed(members_of(FIXTURE), format=3, results="of another shape"))
    assert outcome.status == 2 and "format 3" in outcome.err and "Upgrade" in outcome.err


def test_an_altered_release_is_not_used(mortality, tmp_path):
    path = write_zip(tmp_path / "a.zip", members_of(FIXTURE) | {TABLE: b"age,q\n"})
    outcome = mortality("export", path, "--out", tmp_path / "t.csv")
    assert outcome.status == 2 and TABLE in outcome.err


def test_what_is_no_release_is_bad_input(mortality, verdict, tmp_path):
    (tmp_path / "cut.zip").write_bytes(FIXTURE.read_bytes()[:2000])
    assert mortality("verify", tmp_path / "cut.zip").status == 2
    assert mortality("verify", tmp_path / "absent.zip").status == 2
    assert mortality("verify", tmp_path).status == 2
    assert verdict({"a.txt": b""}).status == 2


def test_an_archive_beyond_the_limits_is_refused(verdict, monkeypatch):
    many = verdict({str(number): b"" for number in range(archive.MAX_MEMBERS + 1)})
    assert many.status == 2 and "more than 2,000 files" in many.err
    large = verdict({"manifest.json": bytes(65 * 2**20)})
    assert large.status == 2 and "unpacks to more than 64 MB" in large.err
    monkeypatch.setattr(archive, "MAX_BYTES", 1000)
    assert "too large" in verdict(members_of(FIXTURE)).err


def test_a_member_that_lies_about_its_size_is_not_unpacked(tmp_path):
    content = bytearray(write_zip(tmp_path / "a.zip", {"a": bytes(2**24)}).read_bytes())
    entry = content.index(b"PK\x01\x02")
    content[entry + 24 : entry + 28] = (10).to_bytes(4, "little")
    assert "damaged" in archive.unpack(bytes(content), "a.zip").unreadable["a"]


def test_a_result_of_too_many_cells_is_refused(verdict, monkeypatch):
    monkeypatch.setattr(opened, "MAX_CELLS", 100_000)
    members = members_of(FIXTURE)
    name = next(name for name in members if name.endswith("tail.parquet"))
    members[name] = encode(Result(pd.DataFrame({"q": [0.0] * 200_000})))
    assert "100,000 cells" in verdict(rehashed(members)).err


@settings(max_examples=25)
@given(st.floats(0, 1, exclude_max=True), st.integers(1, 255))
def test_a_damaged_zip_file_gives_a_verdict_or_our_own_error(place, flip):
    content = bytearray(FIXTURE.read_bytes())
    content[int(place * len(content))] ^= flip
    try:
        release = opened.examine(archive.unpack(bytes(content), "a.zip"), "a.zip")
    except MortalityError:
        return
    assert release.faults or release.archive.members == members_of(FIXTURE)

import hashlib
import os

import pandas as pd
import pytest

from mortality_assets.derivation.file_cache import FileCache
from mortality_assets.derivation.fingerprint import fingerprint
from mortality_assets.derivation.study import open_study
from mortality_assets.errors import InputError
from mortality_assets.files import Location, locate, without_secrets
from mortality_assets.stages.result import Result
from mortality_assets.study.examples import examples
from mortality_assets.study.reading import Reading
from tests.small_study import deliver_year, write_study
from tests.support import append, edit


class Reader:
    """Counts its calls, and can replace the file just before it reads."""

    def __init__(self):
        self.calls, self.replacements = 0, []

    def read(self, files, *_options):
        self.calls += 1
        if self.replacements:
            with open(files[0].uri, "w") as stream:
                stream.write(self.replacements.pop())
        with files[0].open() as stream:
            return Result(pd.DataFrame({"text": [stream.read().decode()]}))


@pytest.fixture
def file(tmp_path):
    (tmp_path / "a.csv").write_text("one")
    return tmp_path / "a.csv"


def read(home, reader, file, *options):
    return FileCache(home).read(reader.read, [Location.of(file)], *options)


def test_an_unchanged_file_is_not_even_opened(home, file, monkeypatch):
    reader = Reader()
    read(home, reader, file, Reading(reason="a"))
    monkeypatch.delattr(Location, "open")
    assert read(home, reader, file, Reading(reason="b")).frame["text"][0] == "one"
    assert reader.calls == 1


def test_a_change_that_keeps_size_and_time_is_seen(home, file):
    read(home, Reader(), file)
    before = file.stat()
    file.write_text("two")
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert read(home, Reader(), file).frame["text"][0] == "two"


def test_other_options_or_a_damaged_cache_read_again(home, file):
    reader = Reader()
    read(home, reader, file, Reading(columns={"exit_reason": "a"}))
    read(home, reader, file, Reading(columns={"exit_reason": "b"}))
    for cached in home.iterdir():
        cached.write_bytes(cached.read_bytes()[:-9])
    read(home, reader, file, Reading(columns={"exit_reason": "b"}))
    assert reader.calls == 3


def test_a_file_replaced_after_hashing_is_recorded_under_its_own_hash(home, file):
    reader = Reader()
    reader.replacements = ["two"]
    result = read(home, reader, file)
    assert result.frame["text"][0] == "two"
    assert result.origins[0].sha256 == hashlib.sha256(b"two").hexdigest()


def test_a_file_that_keeps_changing_is_refused(home, file):
    reader = Reader()
    reader.replacements = list("abcdef")
    with pytest.raises(InputError, match="keeps changing"):
        read(home, reader, file)


def test_globs_and_folders_name_each_data_file_once(tmp_path):
    for name in ("d/a.csv", "d/b.csv", "d/~$a.xlsx", "d/_SUCCESS", "d/.hidden"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    assert [f.name for f in locate(["d", "d/*.csv"], tmp_path)] == ["d/a.csv", "d/b.csv"]
    assert len(locate(f"{tmp_path.as_uri()}/d/*.csv")) == 2
    assert without_secrets("s3://key:secret@bucket/a.csv?token=x") == "s3://bucket/a.csv"


def test_the_fingerprint_moves_with_content_and_deliveries_only(tmp_path, home):
    folder = write_study(tmp_path / "small")
    first = fingerprint(folder, FileCache(home))
    os.utime(folder / "insured.csv")
    (folder / "notes.txt").touch()
    assert fingerprint(folder, FileCache(home)) == first
    deliver_year(folder, 2013)
    assert fingerprint(folder, FileCache(home)) != first


def test_the_fingerprint_follows_what_the_sources_declare(tmp_path, home):
    folder, other = write_study(tmp_path / "small"), write_study(tmp_path / "other")
    edit(folder / "study.toml", "Small study", "notes.txt")
    append(folder, '[in_force]\ntable = "../other"')
    first = fingerprint(folder, FileCache(home))
    (folder / "notes.txt").touch()
    assert fingerprint(folder, FileCache(home)) == first
    deliver_year(other, 2013)
    assert fingerprint(folder, FileCache(home)) != first


@pytest.mark.slow
@pytest.mark.parametrize("name", examples())
def test_every_file_that_an_example_reads_is_watched(name):
    study, watched = open_study(name), FileCache(None)
    fingerprint(study.file.folder, watched)
    sources = {source.name for source, _ in study.graph.sources()}
    nodes = [node for node in study.graph.nodes(study.graph.periods[-1]) if node.asset in sources]
    origins = {origin for node in nodes for origin in study.read(node).origins}
    unwatched = {own.name for own in origins if own.sha256 not in watched._hashes.values()}
    assert origins
    assert all(name.startswith("soa:") for name in unwatched)

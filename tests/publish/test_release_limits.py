"""Beyond each stated limit, an archive is refused quickly and within a small memory."""

import io
import sys
import zipfile

import pyarrow as pa
import pytest
from pyarrow import parquet

from tests.capped import refusal_under_a_cap
from tests.publish.support import FIXTURE, members_of, rehashed, write_zip

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's"),
]

VERIFY = "from mortality_assets.publish.release.verification import verify; verify(file)"


def zeros(path):
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("manifest.json", "w") as member,
    ):
        for _ in range(900):
            member.write(bytes(2**20))


def with_result(path, column, times=1):
    stream, table = io.BytesIO(), pa.table({"q": column})
    with parquet.ParquetWriter(stream, table.schema, store_schema=False) as writer:
        for _ in range(times):
            writer.write_table(table)
    members = members_of(FIXTURE)
    members[next(name for name in members if name.endswith("tail.parquet"))] = stream.getvalue()
    write_zip(path, rehashed(members))


def one_text_in_many_rows(path):
    with_result(path, pa.DictionaryArray.from_arrays(pa.repeat(0, 100_000), ["a" * 100_000]))


CASES = {
    "files": (lambda path: write_zip(path, dict.fromkeys(map(str, range(60_000)), b"")), "files"),
    "unpacked size": (zeros, "unpacks to more than"),
    "rows": (lambda path: with_result(path, pa.repeat(0.0, 1_000_000), 100), "cells"),
    "text": (one_text_in_many_rows, "cells"),
}


@pytest.mark.parametrize("case", CASES)
def test_an_archive_beyond_a_limit_is_refused_under_a_cap(tmp_path, case):
    make, complaint = CASES[case]
    make(tmp_path / "a.zip")
    message = refusal_under_a_cap(VERIFY, tmp_path / "a.zip")
    assert complaint in message and "a.zip is too large" in message

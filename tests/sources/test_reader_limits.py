"""Beyond each stated limit, a file is refused quickly and within a small memory."""

import gzip
import io
import sys
import zipfile
from pathlib import Path

import pyarrow as pa
import pytest
from pyarrow import parquet

from tests.capped import refusal_under_a_cap
from tests.sources.forms import opendocument, saved, workbook

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's"),
]

MEGABYTE = 1 << 20
HEADER = b"sex,age,exposure,deaths,q\n"
READ = "from mortality_assets.sources.tables import read_table; read_table(file, 'male')"


def packed(start, piece, megabytes):
    return gzip.compress(start) + gzip.compress(piece * (MEGABYTE // len(piece))) * megabytes


def with_sheet(folder, rows, times=1, prologue=b""):
    source = zipfile.ZipFile(workbook(folder, {"A": [["age", "q"]]}).uri)
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            start, end, rest = source.read(name).partition(b"</sheetData>")
            with target.open(name, "w") as member:
                member.write(prologue + start if end else start)
                for _ in range(times if end else 0):
                    member.write(rows)
                member.write(end + rest)
    return stream.getvalue()


def long_parquet(_folder):
    stream = io.BytesIO()
    parquet.write_table(pa.table({"age": pa.repeat(1, 3_000_000)}), stream)
    return stream.getvalue()


def cell(reference):
    return f'<row r="{reference[3:]}"><c r="{reference}"><v>1</v></c></row>'.encode()


def opendocument_with(row):
    return lambda folder: Path(opendocument(folder, {"A": row}).uri).read_bytes()


REPEATED = (
    '<table:table-row table:number-rows-repeated="{}"><table:table-cell office:value-type="float" '
    'office:value="1" table:number-columns-repeated="{}"/></table:table-row>'
)
ENTITIES = b'<!DOCTYPE x [<!ENTITY a "aaaaaaaaaa"><!ENTITY b "&a;&a;&a;&a;&a;&a;&a;&a;">]>'
CASES = {
    "long line": (lambda _: HEADER + b"1" * 50 * MEGABYTE, "line of more than 1 MB"),
    "endless packed line": (lambda _: packed(HEADER, b"1", 2000), "line of more than 1 MB"),
    "packed empty lines": (
        lambda _: packed(HEADER, b" " * 999 + b"\n", 2000),
        "200 times its size",
    ),
    "packed rows": (lambda _: packed(HEADER, b"m,1,1,1,0.1\n", 2000), "beyond the limit"),
    "packed ragged empty rows": (lambda _: packed(HEADER, b'"",\n', 2000), "beyond the limit"),
    "columns": (lambda _: b"a," * 100_000 + b"\n", "2,000 columns"),
    "cell": (lambda _: HEADER + b"m,1,1,1," + b"1" * 500_000, "100,000 characters"),
    "cells": (lambda _: b"a," * 1999 + b"\n" + b"1,1\n" * 20_000, "cells"),
    "groups": (
        lambda _: b"age,q," + b",".join(b"g%d" % n for n in range(60)) + b"\n1,0.1" + b",a" * 60,
        "50 columns to group by",
    ),
    "age": (lambda _: b"age,q\n0,0.1\n999999999,0.1\n", "from 0 to 150"),
    "birth year": (lambda _: b"age,birth_year,q\n0,1,0.1\n0,999999999,0.1\n", "no birth year"),
    "rows in Parquet": (long_parquet, "2,000,000 rows"),
    "unpacked workbook": (lambda f: with_sheet(f, b" " * MEGABYTE, 300), "unpacks to 300 MB"),
    "repeated columns": (opendocument_with(REPEATED.format(1, 10**9)), "2,000 columns"),
    "repeated rows": (opendocument_with(REPEATED.format(10**9, 1)), "too many rows"),
    "large .xls": (lambda _: b"\xd0\xcf\x11\xe0" + bytes(70 * MEGABYTE), "70 MB"),
    "blocks": (lambda _: b"Title\nage,q\n1,0.1\n" * 3000, "2,000 blocks"),
    "far column": (lambda f: with_sheet(f, cell("XFD2")), "2,000 columns"),
    "far row": (lambda f: with_sheet(f, cell("AAA999999999")), "more rows than Excel"),
    "entities in a workbook": (lambda f: with_sheet(f, b"", 1, ENTITIES), "no ordinary workbook"),
    "entities": (lambda _: ENTITIES + b"<XTbML>&b;</XTbML>", "XML entities"),
    "XML depth": (lambda _: b"<XTbML>" + b"<a>" * 1_000_000, "20 levels"),
    "XML elements": (lambda _: b"<XTbML>" + b"<a/>" * 5_000_000, "500,000 elements"),
    "XML size": (lambda _: b"<XTbML>" + b" " * 40 * MEGABYTE, "32 MB of XML"),
}


@pytest.mark.parametrize("case", CASES)
def test_a_file_beyond_a_limit_is_refused_under_a_cap(tmp_path, case):
    make, complaint = CASES[case]
    file = saved(tmp_path, make(tmp_path))
    message = refusal_under_a_cap(READ, file.uri)
    assert complaint in message and "data.csv" in message

"""Parquet files, by row group."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa

from mortality_assets.errors import InputError, MortalityError
from mortality_assets.files import Location
from mortality_assets.files.cells import as_days, as_text
from mortality_assets.sources.core import limits
from mortality_assets.sources.core.delimited import trimmed
from mortality_assets.sources.core.grid import Grid, check_size


@contextmanager
def open_parquet(file: Location, coded: Sequence[str] = ()) -> Iterator[Any]:
    """The columns in ``coded`` come as dictionaries, as they are stored."""
    from pyarrow import parquet

    with file.open() as stream:
        try:
            opened = parquet.ParquetFile(
                stream,
                read_dictionary=list(coded) or None,
                buffer_size=limits.MEGABYTE,
                # In nanoseconds, Spark's 9999-12-31 would wrap around.
                coerce_int96_timestamp_unit="ms",
            )
            limits.check_width(file.name, opened.metadata.num_columns)
            yield opened
        except MortalityError:
            raise
        except (pa.ArrowException, OSError, UnicodeError) as error:
            cause = str(error).partition("\n")[0][:200]
            raise InputError(
                f"{file.name}: is no whole Parquet file ({cause}). Copy or export it again."
            ) from None


def plain_headers(opened: Any) -> list[str]:
    """The columns that hold single values, without the index that pandas adds."""
    return [
        field.name
        for field in opened.schema_arrow
        if not pa.types.is_nested(field.type) and not field.name.startswith("__index_level_")
    ]


def folder_columns(file: Location, headers: Sequence[str]) -> dict[str, str]:
    """The columns that a partitioned data set keeps in its folders' names: ``sex=male/``."""
    found = re.findall(r"(?:^|[/\\])(\w+)=([^/\\]*)(?=[/\\])", file.name)
    return {
        header: "" if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)
        for header, value in found
        if header not in headers
    }


def simple(column: pa.Array) -> pa.Array:
    """A column in the types that the converters know. Text is trimmed."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    if pa.types.is_timestamp(kind):
        return as_days(column)
    if pa.types.is_primitive(kind) and not pa.types.is_null(kind):
        return column
    if pa.types.is_decimal(kind):
        return as_text(column)
    if kind == pa.binary(16) or isinstance(kind, pa.BaseExtensionType):  # Such as UUIDs.
        return pa.array([v if v is None else str(v) for v in column.to_pylist()], pa.string())
    return trimmed(column.cast(pa.string()))


def parquet_grid(file: Location) -> Grid:
    """The whole file as text, with its column names as row 0."""
    with open_parquet(file) as opened:
        headers = plain_headers(opened)
        count = opened.metadata.num_rows
        check_size(file.name, count, len(headers))
        pieces = [[pa.array([header], pa.string())] for header in headers]
        size = 0
        for batch in opened.iter_batches(1024, columns=headers, use_threads=False):
            size += batch.nbytes
            if size > limits.WHOLE_FILE_BYTES:
                raise limits.beyond(file.name, "more than 256 MB of data", "Split the file.")
            batch.validate(full=True)
            for piece, column in zip(pieces, batch.columns, strict=False):
                piece.append(simple(column).cast(pa.string()))
        columns = [pa.concat_arrays(piece) for piece in pieces]
    count = len(columns[0]) - 1 if columns else 0
    for header, value in folder_columns(file, headers).items():
        columns.append(pa.array([header] + [value or None] * count, pa.string()))
    return Grid(file.name, np.arange(count + 1), columns, decimal=".")

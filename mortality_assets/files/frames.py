"""A pandas, polars or Arrow table in place of a file."""

import hashlib
from dataclasses import dataclass, field
from typing import IO, Any, ClassVar, cast
from weakref import WeakValueDictionary

from mortality_assets.errors import InputError
from mortality_assets.files.location import Location

PREFIX = "frame:"
_ROW_GROUP = 1 << 18


@dataclass(frozen=True)
class FrameFile(Location):
    """A copy of the table as Parquet in memory. Its ``uri`` holds its hash."""

    content: Any = field(compare=False, repr=False)

    is_file: ClassVar[bool] = False

    def open(self) -> IO[bytes]:
        import pyarrow as pa

        return cast(IO[bytes], pa.BufferReader(self.content))

    def stamp(self) -> str:
        return self.uri

    def sha256(self) -> str:
        return self.uri.removeprefix(PREFIX)


class FrameReference(str):
    """The text that stands for a frame in settings. The frame lives as long as this does."""

    frame: FrameFile


_FRAMES: WeakValueDictionary[str, FrameFile] = WeakValueDictionary()


def is_frame(value: object) -> bool:
    """Tables with Arrow's interface, our own tables, series, and polars's lazy frames."""
    marks = ("__arrow_c_stream__", "to_frame", "collect_schema")
    return any(hasattr(type(value), mark) for mark in marks)


def _from_pandas(frame: Any) -> Any:
    import pyarrow as pa

    from mortality_assets.files.cells import text_of

    named = [name for name in frame.index.names if name is not None and name not in frame]
    frame = frame.reset_index(named) if named else frame
    headers, columns = [], []
    for header, column in frame.items():
        parts = header if isinstance(header, tuple) else (header,)
        headers.append(" ".join(map(str, parts)).strip())
        is_plain = column.dtype != object and not str(column.dtype).startswith(("period", "interv"))
        if is_plain:
            columns.append(pa.array(column, from_pandas=True))
        else:
            columns.append(text_of(column if column.dtype == object else column.map(str)))
    return pa.table(columns, names=headers)


def _arrow_table(data: Any) -> Any:
    import pandas as pd
    import pyarrow as pa

    if hasattr(type(data), "collect"):
        data = data.collect()
    if hasattr(type(data), "to_frame"):
        data = data.to_frame()
    if isinstance(data, pd.DataFrame):
        return _from_pandas(data)
    table = pa.table(data).replace_schema_metadata()
    # polars keeps text as views, which older releases of pyarrow cannot write.
    for place, column in enumerate(table.schema):
        if pa.types.is_dictionary(column.type) or pa.types.is_string_view(column.type):
            chunks = table.column(place).chunks
            table = table.set_column(place, column.name, _plain_text(chunks))
    return table


def _plain_text(chunks: list[Any]) -> Any:
    import pyarrow as pa

    def text(chunk: Any) -> Any:
        if pa.types.is_dictionary(chunk.type):
            return chunk.dictionary.cast(pa.string()).take(chunk.indices)
        return chunk.cast(pa.string())

    return pa.chunked_array([text(chunk) for chunk in chunks], pa.string())


def frame_reference(data: Any) -> FrameReference:
    """Later changes to the table do not reach what is read under this reference."""
    import pyarrow as pa
    from pyarrow import parquet

    stream = pa.BufferOutputStream()
    try:
        table = _arrow_table(data)
        if len(set(table.column_names)) < table.num_columns:
            raise InputError("The data frame has two columns of one name. Rename one of them.")
        parquet.write_table(table, stream, row_group_size=_ROW_GROUP)
    except (pa.ArrowException, TypeError) as error:
        raise InputError(
            f"This {type(data).__name__} is no table of plain columns ({type(error).__name__}). "
            "Give a data frame whose columns hold text, numbers or dates."
        ) from None
    content = stream.getvalue()
    uri = PREFIX + hashlib.sha256(content).hexdigest()
    reference = FrameReference(uri)
    name = f"data frame of {table.num_rows:,} × {table.num_columns}"
    reference.frame = _FRAMES.setdefault(uri, FrameFile(name, uri, content))
    return reference


def find_frame(reference: str) -> FrameFile | None:
    return _FRAMES.get(reference)

"""The stored format: one Parquet file that holds a result, its record and its own checksum.

The frame is the Parquet table. All else is JSON under one key of the file's metadata. The
checksum is the SHA-256 of the whole file with the checksum's own digits set to zero, so any
changed byte shows, and a result and its record can only be replaced together.
"""

import hashlib
import json
import re
from collections.abc import Mapping
from copy import copy
from functools import cached_property, lru_cache
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from mortality_assets.errors import StorageError
from mortality_assets.message import from_data, to_data
from mortality_assets.model.basis import Basis
from mortality_assets.model.partition import Partition, Period
from mortality_assets.stages.result import Finding, Node, Origin, Record, Result

#: Format 2 added the basis, the reason of a finding, and the keys and figures of messages.
FORMAT = 2
_KEY = b"mortality_assets"
_SEAL = re.compile(rb'\{"checksum": "([0-9a-f]{64})", "format": ')
_BLANK = b"0" * 64
_SMALL = 250_000


class DamagedError(StorageError):
    """A stored file is not as it was written."""


def _node_fields(node: Node) -> dict[str, str]:
    return {"asset": node.asset, "sex": node.partition.sex, "period": str(node.partition.period)}


def _node(fields: Mapping[str, Any]) -> Node:
    return Node(fields["asset"], Partition(fields["sex"], Period.parse(fields["period"])))


def record_to_json(record: Record) -> dict[str, Any]:
    return vars(record) | {
        "node": _node_fields(record.node),
        "inputs": [_node_fields(node) | {"version": v} for node, v in record.inputs.items()],
        "findings": [to_data(vars(finding)) for finding in record.findings],
    }


def record_from_json(fields: Mapping[str, Any]) -> Record:
    parsed = {
        "node": _node(fields["node"]),
        "inputs": {_node(entry): entry["version"] for entry in fields["inputs"]},
        "findings": tuple(Finding(**from_data(finding)) for finding in fields["findings"]),
    }
    return Record(**{**fields, **parsed})


def _checksum(content: bytes) -> tuple[slice, bytes]:
    """Where the checksum stands, and what it should be."""
    footer = len(content) - 8 - int.from_bytes(content[-8:-4], "little")
    seal = _SEAL.search(content, max(content.find(_KEY, max(footer, 0)), 0))
    if seal is None:
        raise DamagedError("it is cut short, or no stored result")
    start, end = seal.span(1)
    blanked = content[:start] + _BLANK + content[end:]
    return slice(start, end), hashlib.sha256(blanked).hexdigest().encode()


def encode(result: Result) -> bytes:
    """The file for a result and its record. Of ``files`` it keeps the hashes."""
    header = {
        "checksum": _BLANK.decode(),
        "format": FORMAT,
        "record": result.record and record_to_json(result.record),
        "figures": to_data(result.figures),
        "notes": to_data(result.notes),
        "basis": result.basis.known(),
        "origins": result.origins,
        "files": {name: hashlib.sha256(data).hexdigest() for name, data in result.files.items()},
    }
    table = pa.Table.from_pandas(result.frame, preserve_index=False)
    sink = pa.BufferOutputStream()
    with pq.ParquetWriter(sink, table.schema, store_schema=False) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata({_KEY: json.dumps(header).encode()})
    content: bytes = sink.getvalue().to_pybytes()
    place, checksum = _checksum(content)
    return content[: place.start] + checksum + content[place.stop :]


class ResultFile:
    """A file whose checksum holds. The frame is decoded only when ``result`` is used."""

    def __init__(self, content: bytes, name: str) -> None:
        place, checksum = _checksum(content)
        if content[place] != checksum:
            raise DamagedError("its checksum does not match")
        try:
            header = json.loads(pq.read_metadata(pa.BufferReader(content)).metadata[_KEY])
            if header["format"] > FORMAT:
                raise StorageError(
                    f"{name} is stored in format {header['format']}, and this version reads up "
                    f"to format {FORMAT}. Upgrade mortality-assets."
                )
            self.record = header["record"] and record_from_json(header["record"])
            self.origins = tuple(Origin(*origin) for origin in header["origins"])
            self.figures: dict[str, Any] = from_data(header["figures"])
            self.notes: dict[str, Any] = from_data(header["notes"])
            self.basis = Basis(**header.get("basis", {}))
            self.file_hashes: dict[str, str] = header["files"]
        except StorageError:
            raise
        except (OSError, KeyError, TypeError, ValueError):
            raise DamagedError("its record cannot be read") from None
        self.content = content
        self.checksum = checksum.decode()

    @property
    def version(self) -> str:
        return str(self.record.version)

    @property
    def result(self) -> Result:
        """With a frame of its own, so that no step can change what another one reads."""
        result = copy(self._decoded)
        vars(result).update(frame=result.frame.copy(deep=False))
        return result

    @cached_property
    def _decoded(self) -> Result:
        table = pq.ParquetFile(pa.BufferReader(self.content)).read(use_threads=False)
        frame = table.to_pandas(use_threads=False)
        return Result(
            frame, self.figures, self.notes, self.origins, record=self.record, basis=self.basis
        )


_remembered = lru_cache(maxsize=256)(ResultFile)


def decode(content: bytes, name: str) -> ResultFile:
    """Many steps read the same small files, and decode them only once."""
    return (_remembered if len(content) < _SMALL else ResultFile)(content, name)

"""CSV with every digit, in the international or the German style."""

import csv
import io
from typing import Any

import pandas as pd

from mortality_assets.publish.wording import decimal
from mortality_assets.text import csv_text

_ROWS_AT_ONCE = 20_000


def to_csv(frame: pd.DataFrame, german: bool = False) -> bytes:
    """German style has semicolons, decimal commas, and the mark by which Excel knows UTF-8."""
    stream = io.StringIO()
    writer = csv.writer(
        stream, delimiter=";" if german else ",", lineterminator="\r\n" if german else "\n"
    )
    writer.writerow(csv_text(name) for name in frame.columns)
    for start in range(0, len(frame), _ROWS_AT_ONCE):
        rows = frame.iloc[start : start + _ROWS_AT_ONCE]
        writer.writerows(zip(*(_cells(column, german) for _, column in rows.items()), strict=True))
    return stream.getvalue().encode("utf-8-sig" if german else "utf-8")


def _cells(column: pd.Series, german: bool) -> list[Any]:
    """Each distinct value is worded once, since a table's sex and basis repeat in every row."""
    if column.dtype.kind in "biu":
        return list(column.tolist())
    codes, distinct = pd.factorize(column)
    if column.dtype.kind == "f":
        texts = [decimal(value) for value in distinct.tolist()]
        texts = [text.replace(".", ",") for text in texts] if german else texts
    else:
        texts = [csv_text(value) if isinstance(value, str) else "" for value in distinct.tolist()]
    texts.append("")  # A missing value has the code -1.
    return [texts[code] for code in codes.tolist()]

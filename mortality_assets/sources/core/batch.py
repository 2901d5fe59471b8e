"""Some rows of a file, and their columns as numbers, dates or labels."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mortality_assets.errors import InputError
from mortality_assets.model.arrays import Ints
from mortality_assets.sources.core.codes import (
    UNCALCULATED,
    Labels,
    as_written,
    codes_for,
    decoded,
    labels,
)
from mortality_assets.sources.core.dates import (
    AmbiguousDate,
    Dates,
    DateStyle,
    date_order,
    to_dates,
)
from mortality_assets.sources.core.names import shape_of, shown
from mortality_assets.sources.core.numbers import (
    Numbers,
    ambiguous_numbers,
    decimal_mark,
    is_text,
    to_numbers,
)
from mortality_assets.sources.core.parquet import simple
from mortality_assets.study.reading import Reading


class WholeFile(Protocol):
    """What a batch must know of the file that it comes from."""

    @property
    def place(self) -> str: ...

    @property
    def reading(self) -> Reading: ...

    @property
    def headers(self) -> Mapping[str, str]:
        """Each column's header, by its name."""

    @property
    def conventions(self) -> "Conventions": ...

    def scan(self, name: str) -> Iterable[pa.Array]:
        """One whole column, from the top."""


@dataclass
class Conventions:
    """How each column writes numbers and dates: decided once, by its first telling cell.

    Where a column has none, the columns in ``witnesses`` decide, if they agree.
    """

    witnesses: tuple[str, ...]
    #: A workbook's own day count. Other files have none.
    serial_dates: str | None = None
    separator: str | None = None
    #: The rows are people's records, so a message shows only the shape of a cell.
    personal: bool = False
    _found: dict[tuple[str, str], str | None] = field(default_factory=dict)

    def own(self, file: WholeFile, name: str, test: Callable[[pa.Array], str | None]) -> str | None:
        if (name, test.__name__) not in self._found:
            answers = (test(column) for column in file.scan(name) if is_text(column))
            self._found[name, test.__name__] = next(filter(None, answers), None)
        return self._found[name, test.__name__]

    def others(self, file: WholeFile, test: Callable[[pa.Array], str | None]) -> str | None:
        answers = {self.own(file, name, test) for name in self.witnesses} - {None}
        return answers.pop() if len(answers) == 1 else None


@dataclass(frozen=True, eq=False)
class Batch:
    """Rows that are not empty. Text is trimmed, and an empty cell is null."""

    file: WholeFile
    columns: Mapping[str, pa.Array]
    #: The rows' numbers, as an editor or a spreadsheet shows them.
    numbering: range | Ints
    #: The share of the file that has been read with this batch.
    done: float = 1.0

    def __len__(self) -> int:
        return len(self.numbering)

    @property
    def rows(self) -> Ints:
        if isinstance(self.numbering, range):
            return np.arange(self.numbering.start, self.numbering.stop)
        return self.numbering

    def column(self, name: str) -> pa.Array:
        """The cells as stored: text, or Parquet's numbers, dates and times."""
        column = self._calculated(name)
        return simple(column) if pa.types.is_dictionary(column.type) else column

    def _calculated(self, name: str) -> pa.Array:
        column = self.columns[name]
        is_workbook = self.file.conventions.serial_dates and is_text(column)
        if is_workbook and (position := pc.index(column, UNCALCULATED).as_py()) >= 0:
            raise InputError(
                f"{self._place(name, position)}: holds a formula without its value. Open the "
                "workbook in a spreadsheet and save it, so that the values are stored."
            )
        return column

    def _place(self, name: str, position: int) -> str:
        header = shown(self.file.headers[name] or name)
        return f"{self.file.place}, row {self.numbering[position]}, column {header}"

    def fault(self, name: str, position: int, complaint: str, quoted: bool = True) -> InputError:
        """An error that names the file, row, column and value. The complaint ends in a remedy."""
        text = self.columns[name][int(position) :][:1].cast(pa.string())[0].as_py()
        value = shown(as_written(text)) if text else "the empty cell"
        if text and (self.file.conventions.personal or not quoted):
            value = f"a cell of the form {shape_of(as_written(text))}"
        return InputError(f"{self._place(name, position)}: {value} {complaint}")

    def numbers(self, name: str, power: int = 0) -> Numbers:
        return to_numbers(self.column(name), lambda: self._decimal_mark(name), power)

    def _decimal_mark(self, name: str) -> str:
        file = self.file
        if mark := file.reading.decimal or file.conventions.own(file, name, decimal_mark):
            return mark
        ambiguous = ambiguous_numbers(self.column(name))
        if not ambiguous.any():
            return "."
        mark = file.conventions.others(file, decimal_mark)
        # Semicolons speak for thousands points, even beside a column with decimal points.
        if mark and (mark, file.conventions.separator) != (".", ";"):
            return mark
        raise self.fault(
            name,
            int(ambiguous.argmax()),
            "could have a decimal mark or a thousands mark, and nothing in the file settles it. "
            'Set decimal = "." or decimal = "," to the decimal mark of this file.',
        )

    def dates(self, name: str) -> Dates:
        file, reading = self.file, self.file.reading
        style = DateStyle(
            reading.date_order,
            reading.serial_dates or file.conventions.serial_dates,
            reading.two_digit_years_from,
        )

        def order() -> str | None:
            own = file.conventions.own(file, name, date_order)
            return own or file.conventions.others(file, date_order)

        try:
            return to_dates(self.column(name), style, order)
        except AmbiguousDate as ambiguous:
            raise self.fault(name, ambiguous.position, ambiguous.question) from None

    def labels(self, name: str) -> Labels:
        """The distinct texts, after the user's ``codes`` for this column."""
        positions, texts = labels(self._calculated(name))
        if codes := codes_for(self.file.reading.codes, name, self.file.headers[name]):
            texts = [decoded(text, codes) for text in texts]
        return Labels(positions, texts)

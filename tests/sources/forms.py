"""Helpers for the readers' tests. All figures in these tests are invented."""

import openpyxl
import pytest

from mortality_assets.errors import InputError
from mortality_assets.files import Location


def saved(folder, content, name="data.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return Location(name, str(path))


def workbook(folder, sheets, name="data.xlsx", epoch=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    book.epoch = epoch or book.epoch
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / name)
    return Location(name, str(folder / name))


def refusal(function, *arguments, **keywords):
    with pytest.raises(InputError) as caught:
        function(*arguments, **keywords)
    return str(caught.value)


def values(frame):
    return [tuple(row) for row in frame.itertuples(index=False)]

"""Helpers for the readers' tests. All figures in these tests are invented."""

import re
import tomllib
import zipfile

import openpyxl
import pytest

from mortality_assets.errors import InputError
from mortality_assets.files import Location
from mortality_assets.sources.core.remarks import Question, collecting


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


def opendocument(folder, sheets, name="data.ods"):
    """``sheets`` has each sheet's rows as XML."""
    spaces = " ".join(
        f'xmlns:{space}="urn:oasis:names:tc:opendocument:xmlns:{space}:1.0"'
        for space in ("office", "table", "text")
    )
    tables = "".join(
        f'<table:table table:name="{n}">{rows}</table:table>' for n, rows in sheets.items()
    )
    with zipfile.ZipFile(folder / name, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>{tables}"
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return Location(name, str(folder / name))


def refusal(function, *arguments, **keywords):
    with pytest.raises(InputError) as caught:
        function(*arguments, **keywords)
    return str(caught.value)


def values(frame):
    return [tuple(row) for row in frame.itertuples(index=False)]


def remedies(message):
    """The settings that a question offers, parsed from its words as a user would copy them."""
    offered = message.rpartition(" Set ")[2].split("\n")[0].removesuffix(".")
    ways = re.split(r" or (?=\w+ = )", offered.removesuffix(", or another in the same way"))
    return [tomllib.loads(re.sub(r" and (?=\w+ = )", "\n", way)) for way in ways]


def answered(read, *choices, **settings):
    """What ``read(**settings)`` gives after following each question's first or chosen remedy."""
    for choice in [*choices, 0, 0, 0]:
        try:
            return read(**settings)
        except Question as question:
            settings |= remedies(str(question))[choice]
    return read(**settings)


def remarked(function, *arguments, **keywords):
    """A result, and the warnings that the reader gave with it as one text."""
    with collecting() as remarks:
        result = function(*arguments, **keywords)
    return result, " ".join(remark.worded() for remark in remarks if not remark.harmless)

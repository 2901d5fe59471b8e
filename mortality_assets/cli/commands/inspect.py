"""``mortality inspect``"""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from mortality_assets.cli.set_option import SetOption, assigned, naming_the_flag

if TYPE_CHECKING:
    from mortality_assets.cli.inspection import Inspection
    from mortality_assets.sources.kinds import Contents

_MOST_COLUMNS = 40
_WORDS = {
    "records": "policy records",
    "aggregates": "aggregates: exposure and deaths by age",
    "population": "population data",
    "table": "a table of rates",
    "scale": "trend factors or an improvement scale",
}


class ReadAs(StrEnum):
    RECORDS = "records"
    AGGREGATES = "aggregates"
    POPULATION = "population"
    TABLE = "table"
    SCALE = "scale"


@naming_the_flag()
def command(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Files that belong together.")
    ],
    read_as: Annotated[
        ReadAs | None,
        typer.Option("--as", help="What the files hold. Default: judged by their headers."),
    ] = None,
    assignments: SetOption = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show how a file is understood, what is left out of it, and the lines for study.toml."""
    from mortality_assets.cli.inspection import inspected
    from mortality_assets.cli.output import print_json, say
    from mortality_assets.sources.population.counts import OnlyOneCount

    found = inspected(
        files, assigned(assignments), cast("Contents | None", read_as and read_as.value)
    )
    # One file of deaths is in order, though rates need a second one.
    needs_more = isinstance(found.error, OnlyOneCount)
    facts = _facts(found) | {"needs": str(found.error) if needs_more else None}
    if as_json:
        print_json(facts)
    else:
        for line in _lines(facts):
            say(line)
    if found.error and not needs_more:
        raise found.error


def _facts(found: "Inspection") -> dict[str, Any]:
    from mortality_assets.cli.inspection import section_lines
    from mortality_assets.files import without_secrets
    from mortality_assets.sources.core.remarks import Question, toml_lines

    found.files = [without_secrets(name) for name in found.files]
    found.snapshots = [without_secrets(name) for name in found.snapshots]
    section, keys = section_lines(found)
    answers = found.error.answers if isinstance(found.error, Question) else ()
    choices = [f"# {line}" for answer in answers for line in toml_lines(answer)]
    return {
        "files": found.files,
        "snapshots": found.snapshots,
        "kind": found.contents,
        "layout": found.forms,
        "sheets": found.sheets,
        "columns": found.columns,
        "codes": found.codes,
        "holds": found.extent(),
        "reconciliation": found.reconciliation or None,
        "remarks": [remark._asdict() for remark in found.remarks],
        "study": [
            f"[{section}]",
            *toml_lines(keys),
            *["# Choose among:"] * bool(choices),
            *choices,
        ],
    }


def _column_lines(columns: list[dict[str, Any]]) -> list[str]:
    shown = columns[:_MOST_COLUMNS]
    headers = [" ".join(column["header"].split()) for column in shown]
    headers = [text if len(text) <= 60 else f"…{text[-59:]}" for text in headers]
    width = max(map(len, headers))
    lines = [
        f"  #{column['position']:<3} {header:<{width}}  {column['meaning']}"
        + (f" (unit: {column['unit']})" if column["unit"] else "")
        for column, header in zip(shown, headers, strict=True)
    ]
    more = len(columns) - len(shown)
    return ["", "Columns", *lines, *[f"  … and {more} more, which --json lists"] * bool(more)]


def _lines(facts: dict[str, Any]) -> list[str]:
    offices = [form for form in facts["layout"] if form != "plain"]
    layout = f", in the layout of {' and '.join(offices)}" if offices else ""
    lines = [f"{', '.join(facts['files'])}: {_WORDS[facts['kind']]}{layout}"]
    if facts["snapshots"]:
        lines = [f"{', '.join(facts['snapshots'])}: snapshots of the policies in force"]
        lines.append(f"  claims: {', '.join(facts['files']) or 'none'}")
    if facts["sheets"]:
        lines.append(f"  sheets: {', '.join(facts['sheets'])}")
    for name, value in facts["holds"].items():
        text = f"{value:,.2f}".removesuffix(".00") if isinstance(value, float) else value
        lines.append(f"  {name}: {', '.join(text) if isinstance(text, list) else text}")
    lines += [
        f"  {line}"
        for name in ("reconciliation", "needs")
        for line in (facts[name] or "").splitlines()
    ]
    lines += _column_lines(facts["columns"]) if facts["columns"] else []
    lines += ["", "Codes"] * bool(facts["codes"])
    for name, codes in facts["codes"].items():
        meanings = (
            f"{code!r} = {meaning}" if meaning else repr(code) for code, meaning in codes.items()
        )
        lines.append(f"  {name}: {', '.join(meanings)}")
    remarks = [
        f"  {'' if remark['harmless'] else 'Warning: '}{remark['place']}: {remark['message']}"
        for remark in facts["remarks"]
    ]
    if remarks or facts["holds"]:
        lines += ["", "Left out or assumed", *(remarks or ["  Nothing."])]
    return [*lines, "", "For study.toml", *facts["study"]]

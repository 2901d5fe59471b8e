"""An explanation as plain text."""

import textwrap
from collections.abc import Iterator

from mortality_assets.publish.dossier import reasons_in
from mortality_assets.publish.explanation import Explanation, RecordedStep
from mortality_assets.publish.presentation import flatten, label
from mortality_assets.publish.wording import moment, setting, title

_WIDTH = 100


def as_text(explanation: Explanation) -> str:
    last = explanation.steps[-1]
    lines = [" ".join(f"{explanation.study}: {_heading(last)}".split())]
    lines += _status(explanation)
    lines += textwrap.wrap(f"Basis: {last.basis.describe()}.", _WIDTH)
    told: set[tuple[str, str]] = set()
    for position, step in enumerate(explanation.steps, 1):
        lines += ["", f"{position}. {_heading(step)}", *_body(step, told)]
    if explanation.files:
        lines += ["", "All input files behind this figure"]
        for origin in explanation.files:
            lines += _field("File", origin.name) + _field("SHA-256", origin.sha256)
    return "\n".join(lines)


def _heading(step: RecordedStep) -> str:
    born = "" if step.cell.birth_year is None else f", born {step.cell.birth_year}"
    column = "" if step.column in (None, "q") else f"{label(step.column or '')} "
    figure = step.step.value
    value = "" if figure is None else f": {column}{setting(float(f'{figure:.10g}'))}"
    return f"{title(step.node.asset)}, {step.node.partition}, age {step.cell.age}{born}{value}"


def _status(explanation: Explanation) -> Iterator[str]:
    if explanation.up_to_date is False:
        yield "NOT UP TO DATE. This is the recorded derivation; its inputs have moved on:"
    elif explanation.changes:
        yield "The result stands, but its inputs have moved on since it was recorded:"
    elif explanation.up_to_date:
        yield "Up to date with the study's files, settings and code."
    for change in explanation.changes:
        yield textwrap.fill(change, _WIDTH, initial_indent="  - ", subsequent_indent="    ")


def _field(name: str, text: str) -> list[str]:
    return textwrap.wrap(
        text,
        _WIDTH,
        initial_indent=f"   {name:<10}",
        subsequent_indent=" " * 15,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _body(step: RecordedStep, told: set[tuple[str, str]]) -> Iterator[str]:
    """Each basis and each section of the settings is told at the first step that has it."""
    yield from _field("Formula", step.step.formula)
    for position, line in enumerate(step.step.working):
        yield from _field("" if position else "Figures", line)
    if step.basis and ("basis", step.basis.describe()) not in told:
        told.add(("basis", step.basis.describe()))
        yield from _field("Basis", step.basis.describe())
    for section, result in step.settings.items():
        if (section, result.version) not in told:
            told.add((section, result.version))
            place = "top level" if section == "table" else f"[{section}]"
            keys = "; ".join(f"{key} = {setting(v)}" for key, v in flatten(result.figures))
            yield from _field("Settings", f"{place} {keys}") if keys else ()
            for key, reason in reasons_in(result).items():
                yield from _field("Reason", f"{place} {key}: {reason}" if key else reason)
    for origin in step.files:
        yield from _field("File", origin.name) + _field("SHA-256", origin.sha256)
    record = step.record
    yield from _field("Run", f"{record.run_id} at {moment(record.time)}")
    yield from _field(
        "Versions",
        f"code {record.code_version} (run by mortality-assets {record.package_version}), "
        f"result {record.version[:12]}",
    )
    yield from _field("Note", step.caveat)

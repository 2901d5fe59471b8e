"""Fills the report's template."""

from collections.abc import Iterator
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from mortality_assets.publish import provenance
from mortality_assets.publish.change import views
from mortality_assets.publish.dossier import Dossier
from mortality_assets.publish.presentation import flatten, label, number
from mortality_assets.publish.report import grids, lineage, listings, outline
from mortality_assets.publish.report.grids import Grid
from mortality_assets.publish.wording import moment, setting, title
from mortality_assets.text import printable
from mortality_assets.version import __version__


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader("mortality_assets.publish.report", "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html")


def report(dossier: Dossier) -> str:
    """The page. It loads nothing and runs nothing."""
    failed = [(node, finding) for node, finding in dossier.findings if not finding.passed]
    page = _template().render(
        dossier=dossier,
        computed=moment(dossier.time),
        version=__version__,
        margins=_margins(dossier),
        summary=list(_summary(dossier)),
        failed=[(n, title(n.asset), label(f.check), provenance.outcome(f), f) for n, f in failed],
        check_settings=_check_settings(dossier),
        chapters=outline.chapters(dossier),
        table=listings.full_table(dossier),
        change=_change(dossier),
        drawing=lineage.draw(dossier),
        box_height=lineage.BOX_HEIGHT,
        records=list(_records(dossier)),
        appendix=list(listings.appendix(dossier)),
    )
    return printable(page).replace(" %", "\N{NO-BREAK SPACE}%").encode(errors="replace").decode()


def _summary(dossier: Dossier) -> Iterator[Grid]:
    yield listings.key_rates(dossier)
    expectations: dict[Any, dict[str, str]] = {sex: {} for sex in dossier.sexes}
    for asset, order in (("second_order_table", "second"), ("first_order_table", "first")):
        for sex, result in dossier.by_sex(asset).items():
            for key, value in result.figures.items():
                if key.startswith("life_expectancy") and value is not None:
                    age = key.rpartition("_")[2]
                    expectations[sex][f"at age {age}, {order} order"] = f"{value:.2f}"
    yield from grids.side_by_side("Life expectancy in years", "period table", expectations)
    yield from outline.settings_grid(dossier, "table", "Settings of the table")


def _margins(dossier: Dossier) -> str:
    told = {sex: result.figures.get("summary") for sex, result in dossier.by_sex("margins").items()}
    if len(set(told.values())) > 1:
        return "; ".join(f"{sex} {summary}" for sex, summary in told.items())
    return next(iter(told.values()), None) or ""


def _check_settings(dossier: Dossier) -> list[Grid]:
    rows = [(key, setting(value)) for key, value in flatten(dossier.study.get("checks", {}))]
    caption = "Checks whose defaults the study overrides"
    return [Grid(caption, ["setting", "value"], rows, style="facts")] if rows else []


def _change(dossier: Dossier) -> outline.Part:
    results = {s: r for s, r in dossier.by_sex("change").items() if len(r.frame)}
    part = outline.Part("change", title("change"))
    if not results:
        part.description = (
            "No comparison with an earlier period is recorded. "
            "'mortality diff' compares this table with an earlier release or with any other table."
        )
    for sex, result in results.items():
        previous = result.figures["previous_period"]
        part.description = (
            f"The first-order table against that of {previous}, with the model points at "
            f"{result.figures['interest'] * 100:g} % interest. {views.HOW}"
        )
        part.listings.append(
            grids.of_frame(f"Change by cause, {sex}", views.overview(result.frame), 4)
        )
        for chart in views.charts(result.frame):
            part.figures.append(outline.figure(dossier, chart, sex))
    return part


def _records(dossier: Dossier) -> Iterator[Grid]:
    """Runs are numbered, so that each result's line stays short."""
    runs: dict[str, tuple[str, str]] = {}
    for record in sorted(map(dossier.record, dossier.nodes), key=lambda record: record.time):
        runs.setdefault(record.run_id, (moment(record.time), record.package_version))
    numbers = {run: number(position) for position, run in enumerate(runs, 1)}
    rows: dict[str, dict[str, tuple[str, ...]]] = {}
    for node in dossier.nodes:
        record = dossier.record(node)
        cells = record.version[:12], record.code_version[:8], numbers[record.run_id]
        rows.setdefault(node.asset, {})[node.partition.sex] = cells
    yield Grid(
        "The first digits of each result's version and code version, and its run",
        ["asset", *["version", "code", "run"] * len(dossier.sexes)],
        [
            [asset, *(cell for sex in dossier.sexes for cell in own.get(sex, ("", "", "")))]
            for asset, own in rows.items()
        ],
        [("", 1), *((sex, 3) for sex in dossier.sexes)],
        "hashes",
    )
    yield Grid(
        "Runs",
        ["run", "identifier", "first result", "mortality-assets"],
        [[numbers[run], run, *facts] for run, facts in runs.items()],
        style="hashes",
    )

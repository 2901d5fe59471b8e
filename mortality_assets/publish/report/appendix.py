"""What an auditor looks up: the settings, the files, and each result's version."""

from collections.abc import Iterator
from dataclasses import replace

from mortality_assets.message import say
from mortality_assets.publish import provenance
from mortality_assets.publish.declarations import section_of
from mortality_assets.publish.dossier import Dossier
from mortality_assets.publish.language import Language
from mortality_assets.publish.presentation import flatten
from mortality_assets.publish.report import lineage, tables
from mortality_assets.publish.report.blocks import Block, Figure, Paragraph, Table
from mortality_assets.publish.wording import SEX_WORDS, setting
from mortality_assets.stages.contract import Source
from mortality_assets.stages.result import Node
from mortality_assets.study.base import Method


def _chosen(dossier: Dossier, node: Node) -> dict[str, str]:
    """A method's settings, and of all others those that differ from their defaults."""
    result, source = dossier.results[node], dossier.asset(node)
    section = source.settings if isinstance(source, Source) else None
    every = provenance.settings_in(result)
    if section is not None:
        given = dict(flatten(section.model_dump(mode="json", exclude_defaults=True)))
        given |= flatten(result.figures) if isinstance(section, Method) else ()
        every = {key: value for key, value in every.items() if key in given}
    return {key: setting(every[key]) for key in sorted(every, key=lambda key: key != "method")}


def settings(dossier: Dossier, words: Language) -> Iterator[Block]:
    listed: dict[str, dict[str, list[str]]] = {}
    for node in dossier.nodes:
        if section := section_of(dossier.called(node)):
            keys = [f"{key} = {value}" for key, value in _chosen(dossier, node).items()]
            listed.setdefault(section, {})[words(SEX_WORDS[node.partition.sex])] = keys
    rules = flatten(dossier.study.get("checks", {}))
    listed["checks"] = {"": [f"{k} = {setting(v)}" for k, v in rules if not k.endswith("reason")]}
    rows = []
    for section, by_sex in listed.items():
        shared = [
            key for key in next(iter(by_sex.values())) if all(key in o for o in by_sex.values())
        ]
        own = {sex: [key for key in keys if key not in shared] for sex, keys in by_sex.items()}
        lines = ["; ".join(shared), *(f"{sex}: {'; '.join(k)}" for sex, k in own.items() if k)]
        if any(lines):
            name = words(say("top level")) if section == "table" else f"[{section}]"
            rows.append([name, "\n".join(filter(None, lines))])
    told = say("Other settings have their defaults. The workbook lists them all.")
    yield tables.of_texts("", [say("Section"), say("Settings")], rows, words)
    yield Paragraph(words(told), style="small")
    if plugins := sorted({f"{p.name} ({p.package} {p.version})" for p in dossier.plugins}):
        told = say("Plug-ins, as installed when this was written: {plugins}.", plugins=plugins)
        yield Paragraph(words(told))


def records(dossier: Dossier, words: Language) -> Iterator[Block]:
    if rows := provenance.input_files(dossier).to_numpy().tolist():
        caption = say("Every version of an input file that a figure rests on")
        files = [[name, digest] for name, digest, _ in rows]
        yield replace(
            tables.of_texts(caption, [say("File"), say("SHA-256")], files, words), style="hashes"
        )
    caption = say("Each box is a stored result, with the sections of study.toml that it reads.")
    yield Figure(words(caption), [lineage.svg(dossier)], full_width=True)
    yield from _versions(dossier, words)


def _versions(dossier: Dossier, words: Language) -> Iterator[Table]:
    """Runs are numbered, so that each result's line stays short."""
    runs: dict[str, list[str]] = {}
    for record in sorted(map(dossier.record, dossier.nodes), key=lambda record: record.time):
        facts = [str(len(runs) + 1), record.run_id, words.moment(record.time)]
        runs.setdefault(record.run_id, [*facts, record.package_version])
    rows: dict[str, dict[str, list[str]]] = {}
    for node in dossier.nodes:
        record = dossier.record(node)
        cells = [record.version[:12], record.code_version[:8], runs[record.run_id][0]]
        rows.setdefault(node.asset, {})[node.partition.sex] = cells
    headings = [words(say("Version")), words(say("Code")), words(say("Run"))]
    yield Table(
        words(say("The first digits of each result's version and code version, and its run")),
        [words(say("Result")), *headings * len(dossier.sexes)],
        [
            [asset, *(cell for sex in dossier.sexes for cell in own.get(sex, ("", "", "")))]
            for asset, own in rows.items()
        ],
        [("", 1), *((words(SEX_WORDS[sex]), 3) for sex in dossier.sexes)],
        "hashes",
    )
    header = [say("Run"), say("Identifier"), say("First result"), say("Version")]
    yield replace(tables.of_texts(say("Runs"), header, list(runs.values()), words), style="hashes")

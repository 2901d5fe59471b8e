"""A dossier's records, settings and findings as frames, for workbooks, reports and releases."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from mortality_assets.publish.declarations import section_of
from mortality_assets.publish.dossier import Dossier, reasons_in
from mortality_assets.publish.presentation import flatten
from mortality_assets.publish.wording import setting
from mortality_assets.stages.result import Finding, Node, Origin, Result


def outcome(finding: Finding) -> str:
    if finding.passed:
        return "passed"
    return "blocked" if finding.blocks else "accepted" if finding.accepted else "warning"


def _called(used: Node, node: Node) -> str:
    return used.asset if used.partition == node.partition else str(used)


def lineage(dossier: Dossier) -> pd.DataFrame:
    rows = []
    for node in dossier.nodes:
        record = dossier.record(node)
        rows.append(
            {
                "asset": node.asset,
                "sex": node.partition.sex,
                "period": str(node.partition.period),
                "version": record.version,
                "code_version": record.code_version,
                "package_version": record.package_version,
                "run": record.run_id,
                "time": record.time,
                "made_from": ", ".join(_called(used, node) for used in record.inputs),
            }
        )
    return pd.DataFrame(rows)


def input_files(dossier: Dossier) -> pd.DataFrame:
    """Each version of a file that any figure rests on, with the results that were read from it."""
    read: dict[Origin, list[str]] = {origin: [] for origin in dossier.origins}
    for node, result in dossier.results.items():
        for origin in result.origins if node.partition.period == dossier.period else ():
            read[origin].append(f"{node.asset} ({node.partition.sex})")
    rows = [(*origin, ", ".join(nodes)) for origin, nodes in read.items()]
    return pd.DataFrame(rows, columns=["file", "sha256", "read_for"], dtype="str")


def findings(dossier: Dossier, words: Callable[[str], str] = str.__str__) -> pd.DataFrame:
    rows = [
        (
            node.asset,
            node.partition.sex,
            found.check,
            outcome(found),
            found.severity,
            words(found.message),
        )
        for node, found in dossier.findings
    ]
    columns = ["asset", "sex", "check", "outcome", "severity", "message"]
    frame = pd.DataFrame(rows, columns=columns, dtype="str")
    reasons = [found.reason if found.accepted else None for _, found in dossier.findings]
    return frame.assign(reason=pd.Series(reasons, dtype="str")) if any(reasons) else frame


def settings_in(section: Result) -> dict[str, Any]:
    """Those in effect, and the files and ways of reading, which are no part of its version."""
    reasons = {f"{key}.reason".lstrip(".") for key in reasons_in(section)}
    written = (pair for pair in flatten(section.notes["written"]) if pair[0] not in reasons)
    stated = {key: value for key, value in written if value not in (None, [], {})}
    return stated | dict(flatten(section.figures))


def settings(dossier: Dossier) -> pd.DataFrame:
    """The settings in effect and their reasons, with a column for each sex."""
    rows: dict[tuple[str, str], dict[str, str]] = {}
    for node in dossier.nodes:
        if section := section_of(node.asset):
            result = dossier.results[node]
            values = {key: setting(value) for key, value in settings_in(result).items()}
            values |= {f"{k}.reason".lstrip("."): text for k, text in reasons_in(result).items()}
            for key, value in values.items():
                rows.setdefault((section, key), {})[node.partition.sex] = value
    for key, value in flatten(dossier.study.get("checks", {})):
        rows["checks", key] = dict.fromkeys(dossier.sexes, setting(value))
    sections = list(dict.fromkeys(section for section, _ in rows))
    listed = [
        {"section": section, "setting": key, **by_sex}
        for (section, key), by_sex in sorted(rows.items(), key=lambda r: sections.index(r[0][0]))
    ]
    return pd.DataFrame(listed, columns=["section", "setting", *dossier.sexes], dtype="str")

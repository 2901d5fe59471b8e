"""The auditor's questions, put to a study's stored results or to a release."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from mortality_assets.derivation.graph import choose
from mortality_assets.derivation.home import find_home
from mortality_assets.derivation.study import Study
from mortality_assets.errors import InputError, MortalityError, suggestion
from mortality_assets.model.partition import Period, Sex
from mortality_assets.publish.declarations import section_of
from mortality_assets.publish.dossier import Dossier
from mortality_assets.publish.explanation import Explanation, trace
from mortality_assets.publish.recorded import (
    StoredStudy,
    with_current_files,
    with_earlier_results,
    with_upstream,
)
from mortality_assets.publish.release.archive import refuse_existing, unpack, write_new
from mortality_assets.publish.release.manifest import sha256
from mortality_assets.publish.release.opened import examine, is_release, release_dossier
from mortality_assets.publish.writing import names_folder
from mortality_assets.stages.asset import name_in
from mortality_assets.stages.contract import Cell
from mortality_assets.stages.plugged_in import PUBLICATIONS
from mortality_assets.stages.result import Node
from mortality_assets.text import file_name

Reference = str | os.PathLike[str]
_LONGEST_NAME = 200


class BlockedError(MortalityError):
    """A blocking check fails, so there is nothing to release."""


def _sex(wanted: str | None, dossier: Dossier) -> Sex:
    chosen = choose("sex", wanted and wanted.lower(), dossier.sexes)
    return next(sex for sex in dossier.sexes if sex == chosen)


def open_dossier(
    study: Reference,
    sex: str | None = None,
    period: str | None = None,
    *,
    segment: str | None = None,
    home: Path | None = None,
) -> Dossier:
    """What is recorded in a study's store or a release: by default all sexes, latest period."""
    if is_release(study):
        dossier = release_dossier(study)
        if period is not None and Period.parse(period) != dossier.period:
            raise InputError(f"The release holds {dossier.period} only. Leave out --period.")
    else:
        stored = StoredStudy(study, find_home(home))
        chosen = stored.period(period)
        dossier = with_current_files(stored, stored.dossier(chosen, stored.status(chosen)))
    dossier = dossier.of_segment(segment)
    return dossier if sex is None else replace(dossier, sexes=[_sex(sex, dossier)])


def explain(
    study: Reference,
    asset: str,
    sex: str | None = None,
    period: str | None = None,
    *,
    age: int,
    birth_year: int | None = None,
    version: str | None = None,
    segment: str | None = None,
    home: Path | None = None,
) -> Explanation:
    """Trace one recorded figure of a study or a release back to the input files."""
    if asset in PUBLICATIONS or section_of(asset):
        raise InputError(
            f"{asset} holds no rate to explain. 'mortality show' prints it, and 'mortality diff' "
            "explains a change."
        )
    cell = Cell(age, birth_year)
    if is_release(study):
        if version is not None:
            raise InputError("A release holds one version of each result. Leave out --version.")
        return _explain_release(
            open_dossier(study, period=period, segment=segment), asset, sex, cell
        )
    stored = StoredStudy(study, find_home(home))
    node = stored.store.node(name_in(stored.store.assets(), segment, asset), sex, period)
    return _explain_stored(stored, node, version, cell)


def _explain_release(whole: Dossier, asset: str, sex: str | None, cell: Cell) -> Explanation:
    node = whole.node(asset, _sex(sex, whole))
    if node not in whole.results:
        raise InputError(f"The release has no asset {asset!r}. {suggestion(asset, whole.names)}")
    upstream = replace(whole, results=with_upstream(lambda n, _: whole.results[n], node))
    steps = trace(whole, lambda n, _: whole.results[n], node, cell)
    return Explanation(f"{whole.name}, release {whole.release}", steps, upstream.origins)


def _explain_stored(
    stored: StoredStudy, node: Node, version: str | None, cell: Cell
) -> Explanation:
    sex, period = node.partition
    results = with_upstream(stored.load, node, version)
    context = {own.sex: stored.written(own) for own in {n.partition for n in results}}
    dossier = Dossier(period, [sex], results, context=context)
    steps = trace(dossier, stored.load, node, cell)
    status = stored.status(period, node)
    changes, up_to_date = status.faults, status.plan.confirms(node, results[node].version)
    if version is not None and results[node].version != stored.load(node, None).version:
        changes.insert(0, f"a later version of {node} has replaced this one")
        up_to_date = False
    for source, result in results.items():
        now = stored.as_read_now(source) if result.origins else None
        for origin in sorted(set(now.origins) - set(result.origins)) if now else ():
            changes.append(f"{origin.name} now has the SHA-256 {origin.sha256}")
    name = stored.name(node.partition)
    return Explanation(name, steps, dossier.origins, list(dict.fromkeys(changes)), up_to_date)


@dataclass(frozen=True)
class Released:
    path: Path
    #: Of the zip file. Note it where the approval is recorded.
    sha256: str
    dossier: Dossier


def release(
    study: Reference,
    name: str,
    out: Reference | None = None,
    period: str | None = None,
    *,
    home: Path | None = None,
) -> Released:
    """Freeze one period's tables, by default the latest's, with all that they came from."""
    from mortality_assets.publish.release.freeze import freeze
    from mortality_assets.publish.release.replay import replay

    if not name.strip() or len(name) > _LONGEST_NAME:
        raise InputError(f"--name: give the release a name of 1 to {_LONGEST_NAME} characters.")
    home = find_home(home)
    stored = StoredStudy(study, home)
    path = Path(out or home / "releases" / stored.store.study)
    if not out or names_folder(out):
        path /= f"{file_name(name)}.zip"
    refuse_existing(path)
    dossier, current = _releasable(stored, period)
    content = freeze(dossier, name, current.file)
    if faults := replay(examine(unpack(content, str(path)), str(path))).faults:
        raise InputError(
            f"The release would not pass 'mortality verify': {faults[0]}. "
            "Bring every period up to date with 'mortality run'."
        )
    write_new(path, content)
    return Released(path, sha256(content), dossier)


def _releasable(stored: StoredStudy, period: str | None) -> tuple[Dossier, Study]:
    if isinstance(stored.study, MortalityError):
        raise stored.study
    graph = stored.study.graph
    chosen = graph.partition(graph.sexes[0], period or graph.periods[-1]).period
    status = stored.status(chosen)
    if status.blocks:
        raise BlockedError(_refusal("a blocking check fails", status.blocks))
    if status.changes:
        stale = "it is stale. Bring it up to date with 'mortality run'"
        raise InputError(_refusal(stale, status.changes))
    dossier = with_current_files(stored, stored.dossier(chosen, status))
    return with_earlier_results(stored, graph, dossier), stored.study


def _refusal(why: str, details: Sequence[str]) -> str:
    return "\n  ".join([f"The study is not released: {why}.", *details])

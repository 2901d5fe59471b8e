"""Derives a release again from its data and its study.toml, and compares all else with that.

study.toml and this installation decide which results there must be and what each is made from.
Of the archive, only the data are taken on trust, and what rests directly on single policies.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from mortality_assets.derivation.evaluate import Evaluator
from mortality_assets.derivation.graph import code_version_of
from mortality_assets.derivation.study import graph_of
from mortality_assets.errors import InputError, MortalityError
from mortality_assets.publish import assets as publications
from mortality_assets.publish.declarations import read_settings, section_of
from mortality_assets.publish.provenance import outcome
from mortality_assets.publish.release import agreement, study_file
from mortality_assets.publish.release.agreement import TOLERANCE, Difference
from mortality_assets.publish.release.manifest import MANIFEST, Entry, Manifest
from mortality_assets.publish.release.opened import Discrepancy, Release
from mortality_assets.stages.asset import split_name
from mortality_assets.stages.contract import Source
from mortality_assets.stages.plugged_in import plugins_of
from mortality_assets.stages.result import Finding, Node, Result
from mortality_assets.study.examples import STUDY_FILE
from mortality_assets.study.load import StudyFile, parse_study

_CELLS_NAMED = 5
#: Every version has derived these, in any study that calls for them.
_ALWAYS_HELD = ("second_order_table", "first_order_table", "generation_table")
#: By a release's format, the columns that have been corrected since. No rate rests on them.
_CORRECTED_SINCE = {1: ("q_low", "q_high", "volatility")}
#: By a release's format, the assets whose method has changed since. No rate rests on them.
_CHANGED_SINCE = {1: ("backtest",)}
#: Altered data reach stages in shapes that no reader would have let through.
_FAILURES = (ArithmeticError, AssertionError, AttributeError, LookupError, TypeError, ValueError)


@dataclass
class Replay:
    #: Whether the release says that it was made by the very code and libraries that run here.
    same_code: bool
    #: Those that opening the release found, then those of the replay.
    faults: list[Discrepancy]
    #: What differs as it may between versions. Under the same code, each of these is a fault.
    unconfirmed: list[Discrepancy] = field(default_factory=list)
    #: How many results were derived again, and how many of those came out the same to the bit.
    replayed: int = 0
    identical: int = 0
    #: How many of them this installation computes with other code or libraries.
    other_code: int = 0
    #: The assets that are made from single policies, which no release holds.
    not_replayed: list[str] = field(default_factory=list)

    def add(self, file: str, message: str, certain: bool = True) -> None:
        found = self.faults if certain or self.same_code else self.unconfirmed
        if (discrepancy := Discrepancy(file, message)) not in found:
            found.append(discrepancy)


def replay(release: Release, tolerance: float = TOLERANCE) -> Replay:
    manifest = release.manifest
    found = Replay(bool(manifest and manifest.is_by_this_installation), list(release.faults))
    if manifest is None or STUDY_FILE not in release.archive.members:
        return found
    try:
        file = parse_study(release.archive.members[STUDY_FILE], Path(manifest.study))
        replaying = _Replaying(
            study_file.as_then(file, manifest), release, manifest, tolerance, found
        )
    except MortalityError as error:
        found.add(STUDY_FILE, f"is refused: {error}")
    else:
        replaying.compare()
    return found


class _Replaying(Evaluator):
    """A derivation from the archived data, in which each result takes the archive's last digits."""

    def __init__(
        self, file: StudyFile, release: Release, manifest: Manifest, tolerance: float, found: Replay
    ) -> None:
        graph = graph_of(file, manifest.sexes, manifest.periods, publications.declare)
        super().__init__(graph, self._read)
        self._file, self._archived, self._manifest = file, release.results, manifest
        self._tolerance, self._found = tolerance, found
        self._derived: dict[Node, Result] = {}

    def _needs_policies(self, node: Node) -> bool:
        needed = map(self.graph.asset, self.graph.needs(node))
        return any(isinstance(own, Source) and own.personal for own in needed)

    def _read(self, node: Node) -> Result | None:
        source = self.graph.asset(node)
        if not isinstance(source, Source) and not self._needs_policies(node):
            return None
        if isinstance(source, Source) and source.kind == "settings":
            return read_settings(source, node.partition)
        if node not in self._archived:
            raise InputError(f"the release does not hold {node}")
        return self._archived[node]

    def compute(self, node: Node) -> Result:
        derived = self._derived[node] = super().compute(node)
        if node not in self._archived:
            return derived
        return agreement.with_digits_of(self._archived[node], derived, node.asset, self._tolerance)

    def compare(self) -> None:
        manifest, periods = self._manifest, self.graph.periods
        for text in study_file.head_differences(self._file, manifest, periods):
            self._found.add(STUDY_FILE, f"is not the release's: {text}")
        used = {plugin[:2] for own in self.graph.settings.values() for plugin in plugins_of(own)}
        if used != {plugin[:2] for plugin in manifest.plugins}:
            self._found.add(MANIFEST, f"and {STUDY_FILE} name different plug-ins")
        self._note_missing()
        for entry in sorted(manifest.results, key=lambda entry: entry.period != manifest.period):
            if entry.node in self._archived:
                try:
                    self._compare(entry)
                except _FAILURES as error:
                    self._report(entry, "cannot be derived again", [Difference(str(error))])

    def _note_missing(self) -> None:
        listed = {entry.node for entry in self._manifest.results}
        for node in self.graph.nodes(self.graph.periods[-1]):
            if node not in listed and node.asset not in publications.DOCUMENTS:
                certain = split_name(node.asset)[1] in _ALWAYS_HELD or (
                    section_of(node.asset) in self._file.document
                )
                self._found.add(MANIFEST, f"lists no {node.asset}, which the study has", certain)

    def _report(self, entry: Entry, heading: str, differences: Iterable[Difference]) -> None:
        """No table of the release rests on the period before, or on a comparison."""
        is_own = entry.period == self._manifest.period
        may_differ = ("change", *_CHANGED_SINCE.get(self._manifest.format, ()))
        decides = is_own and split_name(entry.asset)[1] not in may_differ
        corrected = _CORRECTED_SINCE.get(self._manifest.format, ())
        named: dict[bool, list[str]] = {True: [], False: []}
        for difference in differences:
            texts = named[difference.certain and difference.column not in corrected]
            if len(texts) < _CELLS_NAMED and difference.text not in texts:
                texts.append(difference.text)
            if len(named[True]) == _CELLS_NAMED:
                break
        for certain, texts in named.items():
            if texts:
                self._found.add(entry.csv, f"{heading}: {'; '.join(texts)}", certain and decides)

    def _compare(self, entry: Entry) -> None:
        node, archived = entry.node, self._archived[entry.node]
        asset, derived = self.graph.asset(node), self[node]
        if self._needs_policies(node):
            self._found.not_replayed = sorted({*self._found.not_replayed, node.asset})
        elif not isinstance(asset, Source):
            self._compare_stage(entry, archived, self._derived[node])
        elif asset.kind == "settings":
            texts = study_file.setting_differences(self._file, asset.section, archived, derived)
            self._report(entry, f"is not what {STUDY_FILE} says", map(Difference, texts))
        if entry.period == self._manifest.period:
            texts = self._record_differences(node, archived)
            self._report(entry, "has another record", (Difference(t, False) for t in texts))

    def _compare_stage(self, entry: Entry, archived: Result, derived: Result) -> None:
        asset, tolerance = self.graph.asset(entry.node), self._tolerance
        assert archived.record is not None
        self._found.replayed += 1
        self._found.identical += not any(agreement.differences(asset.name, archived, derived, 0))
        self._found.other_code += archived.record.code_version != code_version_of(asset)
        differences = agreement.differences(asset.name, archived, derived, tolerance)
        self._report(entry, "does not follow from the data and settings", differences)
        lacking = agreement.lacking(archived, derived)
        if lacking and self._found.same_code:
            self._found.add(entry.csv, f"lacks: {', '.join(lacking)}")
        elif lacking:
            self._found.add("records/", "lacks figures or bases that this version gives", False)

    def _record_differences(self, node: Node, archived: Result) -> Iterator[str]:
        assert archived.record is not None
        if self._found.same_code:
            # The manifest pins neither a plug-in's files nor the libraries that it imports.
            is_pinned = not self._manifest.plugins
            if is_pinned and archived.record.code_version != code_version_of(
                self.graph.asset(node)
            ):
                yield "its code version is not that of the release"
            if set(archived.record.inputs) != set(self.graph.needs(node)):
                yield "it names other inputs than its stage has"
        try:
            now = {finding.check: finding for finding in self.review(node)}
        except _FAILURES as error:
            yield f"its checks cannot be run again ({error})"
            return
        was = {finding.check: finding for finding in archived.record.findings}
        for check in dict.fromkeys([*was, *now]):
            yield from self._finding_differences(check, was.get(check), now.get(check))

    def _finding_differences(
        self, check: str, was: Finding | None, now: Finding | None
    ) -> Iterator[str]:
        old, new = (outcome(finding) if finding else "not run" for finding in (was, now))
        is_a_new_pass = (old, new) == ("not run", "passed") and not self._found.same_code
        if old != new and not is_a_new_pass:
            yield f"the check {check} is '{old}', and the replay gives '{new}'" + (
                f" ({now.message})" if now and not now.passed else ""
            )
        elif was and now and (was.message, was.reason) != (now.message, now.reason):
            yield f"the check {check} is worded otherwise"

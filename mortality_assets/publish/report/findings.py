"""The findings: what needs a decision, what was accepted, and every check."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from mortality_assets.message import Message, joined, say
from mortality_assets.model.partition import Sex
from mortality_assets.publish.dossier import Dossier
from mortality_assets.publish.language import Language
from mortality_assets.publish.provenance import outcome
from mortality_assets.publish.report import tables
from mortality_assets.publish.report.account import paragraphs
from mortality_assets.publish.report.blocks import Block, Paragraph, Table
from mortality_assets.publish.wording import OUTCOME_WORDS, SEX_WORDS, heading_of
from mortality_assets.stages.asset import split_name
from mortality_assets.stages.result import Finding

_MOST_DECISIONS, _LONGEST = 4, 420


@dataclass(frozen=True)
class Failure:
    """One check of one asset, for the sexes that fail it."""

    asset: str
    check: str
    by_sex: dict[Sex, Finding]

    @property
    def accepted(self) -> bool:
        return all(finding.accepted for finding in self.by_sex.values())


def failures_of(dossier: Dossier) -> list[Failure]:
    found: dict[tuple[str, str], dict[Sex, Finding]] = {}
    for node, finding in dossier.findings:
        if not finding.passed:
            found.setdefault((dossier.called(node), finding.check), {})[node.partition.sex] = (
                finding
            )
    return [Failure(asset, check, by_sex) for (asset, check), by_sex in found.items()]


def _sentences(text: str) -> list[str]:
    return re.split(r"(?<=[a-zäöüß)%\d\]]{2}\.) (?=[A-ZÄÖÜ])|(?<= %\.) (?=[A-ZÄÖÜ])", text)


def _text(dossier: Dossier, failure: Failure, words: Language, most: int | None = None) -> str:
    """What the sexes' messages share, such as the remedy, is said once."""
    by_sex: dict[Sex, list[str]] = {sex: [] for sex in failure.by_sex}
    for sex, finding in failure.by_sex.items():
        by_sex[sex] = _sentences(words(finding.message))[:most]
    text = " ".join(f"{own.lead} {own.text}".strip() for own in paragraphs(by_sex, words))
    if len(by_sex) < len(dossier.sexes):
        return f"{words(SEX_WORDS[next(iter(by_sex))])}: {text}"
    return text


def in_chapter(dossier: Dossier, failures: Sequence[Failure], words: Language) -> Iterator[Block]:
    for failure in failures:
        if failure.accepted:
            lead = words(say("Accepted ({check}).", check=failure.check))
            reasons = " ".join(dict.fromkeys(str(own.reason) for own in failure.by_sex.values()))
            text = f"{_text(dossier, failure, words, 1)} {words(say('Reason:'))} {reasons}"
            yield Paragraph(text, lead, "accepted")
        else:
            lead = words(say("Finding ({check}).", check=failure.check))
            yield Paragraph(_text(dossier, failure, words), lead, "warning")


def place_of(dossier: Dossier, asset: str) -> Message:
    segment, _ = split_name(asset)
    title = heading_of(dossier.declaration(asset))
    return joined([title, dossier.segments[segment] if segment else ""], ", ")


def decisions(dossier: Dossier, failures: Sequence[Failure], words: Language) -> Iterator[Block]:
    """For the first page. What concerns the finished table comes before what led to it.

    Each paragraph's link is its asset's name.
    """
    unanswered = [failure for failure in failures[::-1] if not failure.accepted]
    unanswered.sort(key=lambda failure: failure.check == "model_points_valued")
    unanswered.sort(key=lambda failure: split_name(failure.asset)[0] is not None)
    of_a_kind: dict[tuple[str, str], Failure] = {}
    for failure in unanswered:  # A segment often repeats a finding of the whole.
        of_a_kind.setdefault((split_name(failure.asset)[1], failure.check), failure)
    shown = list(of_a_kind.values())[:_MOST_DECISIONS]
    for failure in shown:
        for sentences in (None, 3, 2, 1):
            if len(text := _text(dossier, failure, words, sentences)) <= _LONGEST:
                break
        lead = f"{words(place_of(dossier, failure.asset))}."
        yield Paragraph(text, lead, "warning", failure.asset)
    more, accepted = len(unanswered) - len(shown), len(failures) - len(unanswered)
    told = [] if unanswered else [say("No check has a finding that is still open.")]
    told += [say("Further open findings, told in their chapters: {count}.", count=more)] * (
        more > 0
    )
    told += [say("Findings accepted with a reason: {count}.", count=accepted)] * (accepted > 0)
    checks = dossier.study.get("checks", {})
    if off := [name for name, rule in checks.items() if rule.get("severity") == "off"]:
        told.append(say("These checks are switched off: {checks}.", checks=off))
    if told:
        yield Paragraph(words(joined(told)))


def every_check(dossier: Dossier, words: Language) -> Table:
    """A row for each check of the whole. A segment's are counted, and its failures are told."""
    outcomes: dict[tuple[str, str], dict[Sex, Finding]] = {}
    for node, finding in dossier.findings:
        asset = dossier.called(node)
        if split_name(asset)[0] is None or not finding.passed:
            outcomes.setdefault((asset, finding.check), {})[node.partition.sex] = finding
    rows: list[list[str]] = []
    for (asset, check), by_sex in outcomes.items():
        results = dict.fromkeys(words(OUTCOME_WORDS[outcome(own)]) for own in by_sex.values())
        text = _text(dossier, Failure(asset, check, by_sex), words)
        is_next = not rows or asset != list(outcomes)[len(rows) - 1][0]
        place = words(place_of(dossier, asset)) if is_next else ""
        rows.append([place, check, ", ".join(results), text])
    header = [say("Result"), say("Check"), say("Outcome"), say("What it found")]
    return tables.of_texts("", header, rows, words)

"""The report's outline, in the order of a published derivation.

Every asset gets its section from its declaration: its group is the chapter, and its title, summary
and first chart are what is printed. So another package's stage stands among ours.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from mortality_assets.message import joined, say
from mortality_assets.model.partition import Sex
from mortality_assets.publish.declarations import section_of
from mortality_assets.publish.dossier import Dossier, reasons_in
from mortality_assets.publish.language import Language
from mortality_assets.publish.report import appendix, findings, front, rates
from mortality_assets.publish.report.account import account_of, paragraphs
from mortality_assets.publish.report.blocks import Block, Document, Heading, Mark, Paragraph
from mortality_assets.publish.report.figures import (
    Draw,
    figure_of,
    recurring_series,
    says_something,
    values_of,
)
from mortality_assets.publish.wording import SEX_WORDS, heading_of
from mortality_assets.stages.asset import split_name
from mortality_assets.stages.chart import Chart
from mortality_assets.stages.contract import Source
from mortality_assets.stages.files_used import remarks_in
from mortality_assets.version import __version__

_DATA, _CURVE = say("The data"), say("The second-order table")
_FURTHER, _SEGMENTS = say("Further results"), say("Segments")
#: The chapter of each group of assets. Any other group stands under the further results.
CHAPTERS = {
    "inputs": _DATA,
    "experience": _DATA,
    "graduation": _CURVE,
    "population": _CURVE,
    "table": _CURVE,
    "selection": say("Selection"),
    "margins": say("The first-order table"),
    "projection": say("Trend and generation table"),
    "monitoring": say("Actual against expected"),
    "segments": _SEGMENTS,
    "valuation": say("Values and further tables"),
    "pension": say("The pension basis"),
    "portfolio": say("The portfolio"),
    "": _FURTHER,
    "publications": say("What has changed"),
}
_PERIOD_TABLES = ("second_order_table", "first_order_table")
_MOST_REMARKS = 30


def outline(
    dossier: Dossier, words: Language, opening: Sequence[Block] = (), draw: Draw | None = None
) -> Document:
    """``opening`` stands before all else."""
    sexes = joined([SEX_WORDS[sex] for sex in dossier.sexes], ", ")
    authors = list(dossier.report_settings.get("authors") or ())
    facts = [
        (say("Observation period"), str(dossier.period).replace("-", "–")),
        (say("Lives"), words(sexes)),
        (say("Computed"), words.moment(dossier.time)),
        (say("Release"), dossier.release or ""),
        (say("Authors"), ", ".join(authors)),
    ]
    footer = say(
        "Written by mortality-assets {version} from the recorded results of the study {study}. "
        "Figures are rounded for print, and the exports hold every digit.",
        version=__version__,
        study=dossier.key,
    )
    kind = say("Derivation of the table") if dossier.has_table else say("Review of the experience")
    return Document(
        language=words.code,
        kind=words(kind),
        title=dossier.name,
        company=dossier.company,
        authors=authors,
        facts=[(words(name), value) for name, value in facts if value],
        blocks=_numbered([*opening, *_Outline(dossier, words, draw).blocks()]),
        contents_title=words(say("Contents")),
        footer=words(footer),
    )


def _numbered(blocks: Sequence[Block]) -> list[Block]:
    """Chapters get numbers, the appendix's letters. A link to nowhere is dropped."""
    anchors = {block.anchor for block in blocks if isinstance(block, Heading)}
    numbered: list[Block] = []
    chapters = letters = sections = 0
    for block in blocks:
        if isinstance(block, Heading) and block.level == 1:
            is_appendix, sections = block.anchor.startswith("appendix"), 0
            chapters, letters = chapters + (not is_appendix), letters + is_appendix
            numbered.append(replace(block, number=chr(64 + letters) if letters else str(chapters)))
        elif isinstance(block, Heading) and block.level == 2:
            sections += 1
            numbered.append(replace(block, number=f"{chapters}.{sections}"))
        elif isinstance(block, Paragraph) and block.link not in anchors:
            numbered.append(replace(block, link=""))
        else:
            numbered.append(block)
    return numbered


class _Outline:
    def __init__(self, dossier: Dossier, words: Language, draw: Draw | None) -> None:
        self.dossier, self.words, self.draw = dossier, words, draw
        self.assets = [name for name in dossier.names if split_name(name)[0] is None]
        self.accounts = {name: account_of(dossier, name, words) for name in self.assets}
        self.places = {name: self._place_of(name) for name in self.assets}
        self.failures = findings.failures_of(dossier)
        #: The study's own paragraphs, and the sections whose reasons are told, as they are placed.
        self.unplaced = dict(dossier.report_settings.get("paragraphs") or {})
        self.reasoned = {"table"}
        self.drawn: list[set[bytes]] = []

    def _place_of(self, name: str) -> str:
        """Data are told in the section of the first stage that reads them."""
        dossier = self.dossier
        if isinstance(dossier.declaration(name), Source):
            for node in dossier.nodes:
                reads = {dossier.called(used) for used in dossier.record(node).inputs}
                if name in reads and self.accounts.get(dossier.called(node)):
                    return dossier.called(node)
        return name

    def _linked(self, block: Block) -> Block:
        """A finding leads to the section in which it is told."""
        if not (isinstance(block, Paragraph) and block.link):
            return block
        segment, name = split_name(block.link)
        place = f"segment-{segment}" if segment else f"asset-{self.places.get(name, name)}"
        return replace(block, link=place)

    def blocks(self) -> Iterator[Block]:
        first = front.first_page(self.dossier, self.accounts, self.failures, self.words)
        yield from map(self._linked, first)
        yield from self._own("summary")
        yield Mark("contents")
        yield from self._chapter(say("The table"), "table", [*self._the_table()])
        for position, title in enumerate(dict.fromkeys(CHAPTERS.values())):
            yield from self._chapter(title, f"chapter-{position}", [*self._sections(title)])
        for position, title in enumerate(list(self.unplaced)):
            yield from (Heading(1, title, f"own-{position}"), *self._own(title))
        yield Mark("page")
        dossier, words = self.dossier, self.words
        parts = {
            say("Appendix: tables"): self._tables(),
            say("Appendix: further charts"): self._further_charts(),
            say("Appendix: checks"): [findings.every_check(dossier, words)],
            say("Appendix: settings"): appendix.settings(dossier, words),
            say("Appendix: files and lineage"): appendix.records(dossier, words),
        }
        for position, (title, blocks) in enumerate(parts.items()):
            yield from self._chapter(title, f"appendix-{position}", list(blocks))

    def _chapter(self, title: str, anchor: str, blocks: list[Block]) -> Iterator[Block]:
        """A lone section is a chapter itself, and so is a first one of the chapter's name."""
        blocks = [*self._own(title), *self._own(self.words(title)), *blocks]
        sections = [own for own in blocks if isinstance(own, Heading) and own.level == 2]
        opens = bool(sections) and blocks[0] == sections[0]
        if opens and (len(sections) == 1 or sections[0].text == self.words(title)):
            yield from (replace(sections[0], level=1), *blocks[1:])
        elif blocks:
            yield from (Heading(1, self.words(title), anchor), *blocks)

    def _own(self, place: str) -> Iterator[Block]:
        parts = self.unplaced.pop(place, "").replace("\r\n", "\n").split("\n\n")
        return (Paragraph(" ".join(part.split()), style="own") for part in parts if part.strip())

    def _figures(
        self, charts: Sequence[Mapping[Sex, Chart]], most: int | None = None
    ) -> Iterator[Block]:
        """Of one asset's first charts, those whose values no earlier figure has shown."""
        of_several, recurring = len(self.dossier.sexes) > 1, recurring_series(charts)
        for by_sex in charts[:most]:
            values = {own for chart in by_sex.values() for own in values_of(chart)}
            if not any(values <= earlier for earlier in self.drawn):
                self.drawn.append(values)
                yield figure_of(by_sex, self.words, of_several, self.draw, recurring)

    def _the_table(self) -> Iterator[Block]:
        if self.dossier.has_table:
            first = self.accounts.get("first_order_table")
            yield from self._figures(first.charts if first else (), most=1)
            if (ratio := rates.women_to_men(self.dossier)) and says_something(ratio):
                yield from self._figures([dict.fromkeys(self.dossier.sexes, ratio)])
            yield from rates.period_tables(
                self.dossier, self.words, say("One-year probabilities q")
            )

    def _sections(self, chapter: str) -> Iterator[Block]:
        groups = {name: self.dossier.declaration(name).group for name in self.places.values()}
        for name in self.assets:
            if name not in groups or CHAPTERS.get(groups[name], _FURTHER) != chapter:
                continue
            within = (own for own, place in self.places.items() if place == name)
            if blocks := [block for own in within for block in self._section(own)]:
                title = self.words(heading_of(self.dossier.declaration(name)))
                yield from (Heading(2, title, f"asset-{name}"), *blocks)
        if chapter == _DATA:
            yield from self._left_out()
        if chapter == _SEGMENTS and self.dossier.segment is None:
            for segment in self.dossier.segments:
                yield from self._segment(segment)

    def _section(self, name: str) -> Iterator[Block]:
        account = self.accounts[name]
        yield from (*self._own(name), *account.blocks)
        if account and not isinstance(self.dossier.declaration(name), Source):
            yield from self._reasons(self.dossier, name)
        if not isinstance(self.dossier.declaration(name), Source):
            yield from self._figures(account.charts, most=1)
        failed = [failure for failure in self.failures if failure.asset == name]
        yield from findings.in_chapter(self.dossier, failed, self.words)

    def _reasons(self, dossier: Dossier, name: str) -> Iterator[Block]:
        """A section's reasons stand at the first stage that reads it."""
        by_sex: dict[Sex, list[str]] = {sex: [] for sex in dossier.sexes}
        read = {
            sex: dossier.settings_behind(dossier.node(name, sex)) for sex in dossier.by_sex(name)
        }
        for sex, sections in read.items():
            for section in (s for s in sections if s not in self.reasoned and "/" not in s):
                by_sex[sex] += reasons_in(sections[section]).values()
        self.reasoned.update(*read.values())
        for told in paragraphs(by_sex, self.words):
            yield Paragraph(
                f"{told.lead} {told.text}".strip(), self.words(say("Reason:")), "reason"
            )

    def _left_out(self) -> Iterator[Block]:
        remarks = remarks_in(*(self.dossier.results[node] for node in self.dossier.nodes))
        if remarks:
            yield Heading(2, self.words(say("Left out of the files, or assumed")), "left-out")
        for remark in sorted(remarks, key=lambda remark: remark.harmless)[:_MOST_REMARKS]:
            yield Paragraph(self.words(remark.message), f"{remark.place}:", "indented")
        if len(remarks) > _MOST_REMARKS:
            more = say("'mortality inspect' lists {more} more.", more=len(remarks) - _MOST_REMARKS)
            yield Paragraph(self.words(more))

    def _segment(self, segment: str) -> Iterator[Block]:
        """What it says of itself on a first page, its reasons and its findings."""
        view, words = self.dossier.of_segment(segment), self.words
        own = [split_name(n)[1] for n in self.dossier.names if split_name(n)[0] == segment]
        accounts = {name: account_of(view, name, words) for name in own}
        name = self.dossier.segments[segment]
        yield Heading(2, words(say("Segment {name}", name=name)), f"segment-{segment}")
        yield from self._own(name)
        for questions in (("table", "basis"), ("safety", "margins", "cost")):
            yield from front.headlines(view, accounts, questions, words)
        for section in self._sections_of(segment):
            told = (
                text
                for r in self.dossier.by_sex(section).values()
                for text in reasons_in(r).values()
            )
            yield from (Paragraph(t, words(say("Reason:")), "reason") for t in dict.fromkeys(told))
        yield rates.key_rates(view, words)
        failed = [own for own in self.failures if split_name(own.asset)[0] == segment]
        yield from findings.in_chapter(self.dossier, failed, words)

    def _sections_of(self, segment: str) -> list[str]:
        names = (node.asset for node in self.dossier.nodes if section_of(node.asset))
        return list(dict.fromkeys(name for name in names if split_name(name)[0] == segment))

    def _tables(self) -> Iterator[Block]:
        dossier, words = self.dossier, self.words
        for segment, name in dossier.segments.items() if dossier.segment is None else ():
            caption = say("One-year probabilities q, segment {name}", name=name)
            yield from rates.period_tables(dossier.of_segment(segment), words, caption)
        for name in self.assets:
            is_flat = name == "generation_table" and not rates.differs_by_birth_year(dossier)
            is_own = (
                not isinstance(dossier.declaration(name), Source) and name not in _PERIOD_TABLES
            )
            if name.endswith("_table") and is_own and not (is_flat or self.accounts[name].appendix):
                yield from rates.further_table(dossier, name, words)
            yield from self.accounts[name].appendix
        yield from rates.by_age(dossier, words)

    def _further_charts(self) -> Iterator[Block]:
        for name, account in self.accounts.items():
            if figures := list(self._figures(account.charts)):
                yield Heading(3, self.words(heading_of(self.dossier.declaration(name))))
                yield from figures

"""What one asset says and shows, for all sexes together."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from typing import Any, TypeVar

from mortality_assets.derivation.graph import code_version_of
from mortality_assets.message import say
from mortality_assets.model.partition import Sex
from mortality_assets.publish.dossier import Dossier
from mortality_assets.publish.language import Language
from mortality_assets.publish.presentation import flatten, label, number
from mortality_assets.publish.report import tables
from mortality_assets.publish.report.blocks import Block, Equation, Paragraph, Table
from mortality_assets.publish.report.figures import says_something
from mortality_assets.publish.wording import SEX_WORDS
from mortality_assets.stages.chart import Chart, Formula, Headline, Listing, Statement
from mortality_assets.stages.contract import Asset
from mortality_assets.stages.result import Node

_T = TypeVar("_T")
#: Without a summary of its own, a result is printed if it has no more rows than this.
_MOST_ROWS = 130


@dataclass
class Account:
    blocks: list[Block] = field(default_factory=list)
    #: Each chart, for the sexes that have it.
    charts: list[dict[Sex, Chart]] = field(default_factory=list)
    appendix: list[Table] = field(default_factory=list)
    #: For each question of the first page, each sex's sentences.
    headlines: dict[str, dict[Sex, list[str]]] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.blocks or self.charts or self.appendix)


def account_of(dossier: Dossier, asset: str, words: Language) -> Account:
    nodes = {sex: dossier.node(asset, sex) for sex in dossier.by_sex(asset)}
    account, told = Account(), {sex: _statements(dossier, node) for sex, node in nodes.items()}
    for sex, statements in told.items():
        for headline in (own for own in statements if isinstance(own, Headline)):
            by_sex = account.headlines.setdefault(headline.question, {})
            by_sex.setdefault(sex, []).append(headline.sentence)
    body = {sex: [s for s in own if not isinstance(s, Headline)] for sex, own in told.items()}
    sentences: dict[Sex, list[str]] = {sex: [] for sex in dossier.sexes}
    in_order: list[dict[Sex, Any]] = [*aligned(body, _kind), dict.fromkeys(body, "")]
    for alike in in_order:
        first = next(iter(alike.values()))
        if isinstance(first, str) and first:
            for sex, sentence in alike.items():
                sentences[sex].append(str.__str__(words(sentence)))
            continue
        account.blocks += paragraphs(sentences, words)
        sentences = {sex: [] for sex in dossier.sexes}
        if isinstance(first, Formula) and first.typeset:
            account.blocks.append(Equation(first.typeset))
        elif isinstance(first, Listing) and (table := tables.of_listings(alike, words)):
            (account.appendix if first.appendix else account.blocks).append(table)
    drawn = {sex: _shown(dossier, node, dossier.asset(node).charts) for sex, node in nodes.items()}
    every = aligned({sex: own or [] for sex, own in drawn.items()}, _kind)
    account.charts = [alike for alike in every if any(map(says_something, alike.values()))]
    return account


def _kind(item: Any) -> Any:
    """What is the same in the two sexes' versions of one sentence, table or chart."""
    if isinstance(item, Chart):
        return getattr(item.title, "key", item.y_label)
    if isinstance(item, Listing):
        return Listing, getattr(item.caption, "key", item.caption)
    return getattr(item, "key", None) or item


def aligned(by_sex: Mapping[Sex, Sequence[_T]], kind: Callable[[_T], Any]) -> list[dict[Sex, _T]]:
    """The sexes' items in one order, with those of one kind together."""
    merged: list[dict[Sex, _T]] = []
    for sex, items in by_sex.items():
        known = [kind(next(iter(alike.values()))) for alike in merged]
        matcher = SequenceMatcher(None, known, [kind(item) for item in items], autojunk=False)
        joined: list[dict[Sex, _T]] = []
        for how, start, end, first, last in matcher.get_opcodes():
            own = [{sex: item} for item in items[first:last]]
            if how == "equal":
                joined += [a | b for a, b in zip(merged[start:end], own, strict=True)]
            else:
                joined += [*merged[start:end], *own]
        merged = joined
    return merged


def paragraphs(by_sex: Mapping[Sex, Sequence[str]], words: Language) -> Iterator[Paragraph]:
    """Worded sentences: those that hold for all sexes once, and the others under each sex."""
    shared: list[str] = []
    own: dict[Sex, list[str]] = {}
    for alike in [*aligned(by_sex, str), {}]:
        is_shared = len(alike) == len(by_sex)
        if shared and not is_shared:
            yield Paragraph(" ".join(shared))
            shared = []
        if own and (is_shared or not alike):
            for sex in (sex for sex in by_sex if sex in own):
                yield Paragraph(" ".join(own[sex]), f"{words(SEX_WORDS[sex])}:", "indented")
            own = {}
        for sex, sentence in list(alike.items())[: 1 if is_shared else None]:
            (shared if is_shared else own.setdefault(sex, [])).append(sentence)


def _shown(
    dossier: Dossier, node: Node, show: Callable[..., Sequence[_T]] | None
) -> list[_T] | None:
    """None if there is no such function, or if it cannot read an earlier version's result."""
    if show is None:
        return None
    try:
        return list(show(dossier.given(node), dossier.results[node]))
    except (AssertionError, AttributeError, LookupError, TypeError, ValueError):
        if dossier.record(node).code_version == code_version_of(dossier.asset(node)):
            raise
        return None


def _statements(dossier: Dossier, node: Node) -> list[Statement]:
    asset = dossier.asset(node)
    told = _shown(dossier, node, asset.summary)
    return list(_from_declaration(dossier, node, asset)) if told is None else told


def _from_declaration(dossier: Dossier, node: Node, asset: Asset) -> Iterator[Statement]:
    """The description, the key figures and the rows."""
    import pandas as pd

    result = dossier.results[node]
    if dossier.holds_data(dossier.called(node)) or result.frame.empty:
        return
    yield asset.description or say("The code that made this result is not installed.")
    if figures := [(label(key), number(value)) for key, value in flatten(result.figures)]:
        frame = pd.DataFrame(figures, columns=["figure", "value"])
        headings = {"figure": say("Figure"), "value": say("Value")}
        yield Listing(say("Key figures"), frame, headings, appendix=len(frame) > 8)
    if len(result.frame) <= _MOST_ROWS and not node.asset.endswith("_table"):
        columns = {name: label(name) for name in map(str, result.frame)}
        yield Listing(say("The result"), result.frame, columns, appendix=len(result.frame) > 12)

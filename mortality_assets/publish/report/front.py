"""The first page: the questions that a board or an auditor comes with."""

from collections.abc import Iterator, Mapping, Sequence

from mortality_assets.message import Message, joined, say
from mortality_assets.model.partition import Sex
from mortality_assets.publish.change.summary import earlier, sentences
from mortality_assets.publish.dossier import Dossier
from mortality_assets.publish.language import Language
from mortality_assets.publish.report import findings, rates
from mortality_assets.publish.report.account import Account, paragraphs
from mortality_assets.publish.report.blocks import Block, Heading, Paragraph
from mortality_assets.stages.contract import settings_of
from mortality_assets.stages.result import Result

_MOST_CHANGES = 6


def first_page(
    dossier: Dossier,
    accounts: Mapping[str, Account],
    failures: Sequence[findings.Failure],
    words: Language,
) -> Iterator[Block]:
    def told(question: str) -> list[Block]:
        return headlines(dossier, accounts, [question], words)

    def answer(question: Message, blocks: Sequence[Block], otherwise: str = "") -> Iterator[Block]:
        if blocks or otherwise:
            yield Heading(3, words(question))
            yield from blocks or [Paragraph(words(otherwise))]

    if dossier.outdated:
        yield _notice(dossier.outdated, words)
    what = [*_compact({sex: [words(_kind(dossier, sex))] for sex in dossier.sexes}, words)]
    what += [
        Paragraph(str(reason), style="own") for reason in [dossier.study.get("reason")] if reason
    ]
    what += [*told("table"), *([rates.key_rates(dossier, words)] if dossier.has_table else [])]
    yield from answer(
        say("What is this table?") if dossier.has_table else say("What is reviewed?"), what
    )
    yield from answer(say("On what basis?"), [*told("basis"), *_basis(dossier, words)])
    none = say("The study does not set a table in force against its experience.")
    yield from answer(say("Is the table in force still safe?"), told("safety"), none)
    yield from answer(say("Do the new table's margins suffice?"), told("margins"))
    if dossier.has_table:
        no_change = say("No earlier period is recorded to compare this table with.")
        if dossier.segment:
            no_change = say("'mortality diff --segment' compares a segment with an earlier one.")
        yield from answer(say("What changed, and why?"), _changes(dossier, words), no_change)
    yield from answer(say("What does it cost?"), told("cost"))
    yield from answer(
        say("What needs a decision?"), [*findings.decisions(dossier, failures, words)]
    )


def _notice(outdated: Sequence[str], words: Language) -> Paragraph:
    """A new version changes the code of many stages, which is told once, and last."""
    changes = [words(own) for own in outdated if not own.startswith("the code of ")]
    if len(changes) < len(outdated):
        changes.append(words(say("the program's code changed")))
    shown = [*changes[:_MOST_CHANGES], *["…"] * (len(changes) > _MOST_CHANGES)]
    text = words(say("This report shows the last good derivation. Since then:"))
    return Paragraph(f"{text} {'; '.join(shown)}", words(say("Not up to date.")), "notice")


def headlines(
    dossier: Dossier, accounts: Mapping[str, Account], questions: Sequence[str], words: Language
) -> list[Block]:
    by_sex: dict[Sex, list[str]] = {sex: [] for sex in dossier.sexes}
    for question in questions:
        for account in accounts.values():
            for sex, found in account.headlines.get(question, {}).items():
                by_sex[sex] += map(words, found)
    return _compact(by_sex, words)


def _compact(by_sex: Mapping[Sex, Sequence[str]], words: Language) -> list[Block]:
    """A paragraph for each sex at most. What holds for all of them stands before or after."""
    lists = list(by_sex.values())
    shared = {text for text in lists[0] if all(text in own for own in lists)}
    last = bool(lists[0]) and lists[0][0] not in shared
    ordered = {s: sorted(own, key=lambda t: (t in shared) == last) for s, own in by_sex.items()}
    return list(paragraphs(ordered, words))


def _kind(dossier: Dossier, sex: Sex) -> Message:
    period = str(dossier.period).replace("-", "–")
    table = dossier.by_sex("second_order_table").get(sex)
    if table is None:
        return say("The experience of {period}. No new table is derived.", period=period)
    top, ages = dossier.by_sex(settings_of("table"))[sex].figures, table.frame["age"]
    if top.get("decrement", "death") != "death":
        kind = say("A table of the decrement {name}", name=top["decrement"])
    elif top["risk"] == "death":
        kind = say("A mortality table for death risk")
    else:
        kind = say("A mortality table for survival risk")
    return say(
        "{kind} at ages {first} to {last}, for the observation period {period}. The second order "
        "is the best estimate, and the first order includes the safety margins.",
        kind=kind,
        first=ages.min(),
        last=ages.max(),
        period=period,
    )


def _basis(dossier: Dossier, words: Language) -> list[Block]:
    results = dossier.by_sex("second_order_table") or dossier.by_sex("experience")
    by_sex = {sex: [words(_described(result))] for sex, result in results.items()}
    return _compact(by_sex, words) if by_sex else []


def _described(result: Result) -> Message:
    basis = result.basis.but(order=None)
    if not basis:
        return say("The basis is not recorded.")
    told = [say("The rates are stated for: {basis}.", basis=basis.describe())]
    told += [say("The data do not say how they count age.")] * (basis.age_basis is None)
    return joined(told)


def _changes(dossier: Dossier, words: Language) -> list[Block]:
    results = dossier.by_sex("change") if "change" in dossier.names else {}
    by_sex = {
        sex: [
            words(say("In the first order, against {earlier}:", earlier=earlier(own))),
            *map(words, sentences(own.frame)),
        ]
        for sex, own in results.items()
        if len(own.frame)
    }
    return _compact(by_sex, words) if by_sex else []

"""Each check of an asset, with its rule and its outcomes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from mortality_assets.model.partition import MAX_AGE, Sex
from mortality_assets.publish.dossier import Dossier
from mortality_assets.publish.presentation import label, number
from mortality_assets.publish.provenance import outcome
from mortality_assets.stages.contract import Check, Rule, settings_of


@dataclass(frozen=True)
class Test:
    check: str
    description: str
    #: The sex, or "both" where they agree; the outcome; and the message.
    outcomes: Sequence[tuple[str, str, str]]


def tests_of(dossier: Dossier, asset: str) -> Iterator[Test]:
    """A check that is switched off is listed too."""
    declared: dict[str, dict[Sex, Check]] = {}
    found: dict[str, dict[str, tuple[str, str]]] = {}
    for sex in dossier.by_sex(asset):
        node = dossier.node(asset, sex)
        for check in dossier.asset(node).checks:
            declared.setdefault(check.name, {})[sex] = check
            found.setdefault(check.name, {})[sex] = ("not run", "")
        for finding in dossier.record(node).findings:
            found.setdefault(finding.check, {})[sex] = (outcome(finding), finding.message)
    for name, by_sex in found.items():
        if len(by_sex) > 1 and len(set(by_sex.values())) == 1:
            by_sex = {"both": next(iter(by_sex.values()))}
        outcomes = [(sex, *told) for sex, told in by_sex.items()]
        yield Test(label(name), _description(dossier, declared.get(name, {})), outcomes)


def _description(dossier: Dossier, by_sex: dict[Sex, Check]) -> str:
    rules = {sex: _rule(dossier, sex, check) for sex, check in by_sex.items()}
    if len(set(rules.values())) > 1:
        told = " ".join(f"For {sex}: {rule}" for sex, rule in rules.items() if rule)
    else:
        told = next(iter(rules.values()), "")
    described = next((check.description.replace("`", "") for check in by_sex.values()), "")
    return f"{described} {told}".strip()


def _rule(dossier: Dossier, sex: Sex, check: Check) -> str:
    top = dossier.by_sex(settings_of("table")).get(sex)
    own = top.notes.get("study", {}).get("checks", {}).get(check.name, {}) if top else {}
    rule = check.default._replace(**{k: own[k] for k in Rule._fields if own.get(k) is not None})
    first, last = rule.ages
    parts = []
    if rule.limit or "limit" in check.description:
        parts.append(f"limit {number(rule.limit)}")
    if (first, last) != (0, MAX_AGE):
        parts.append(f"ages {first}–{last}" if last < MAX_AGE else f"from age {first}")
    if rule.severity != "warning":
        parts.append("switched off" if rule.severity == "off" else rule.severity)
    return f"({', '.join(parts)})" if parts else ""

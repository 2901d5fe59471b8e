"""The columns of a file of policies in force, and the words for products and states."""

from mortality_assets.message import Message, say
from mortality_assets.methods.portfolio.groups import KINDS
from mortality_assets.sources.core.names import Vocabulary, key
from mortality_assets.sources.records import reasons
from mortality_assets.sources.records.headers import RECORDS
from mortality_assets.study.portfolio import PortfolioReading

_SHARED = "policy_id sex birth_date issue_date entry_date exit_date death_date sum_insured"
_OWN = {
    "sum_insured": "pension, annuity, annual pension, yearly pension, Jahresrente, Rente",
    "age": "attained age, Alter",
    "product": "Produkt, Tarif, tariff, plan",
    "state": "Zustand",
    "term": "policy term, term in years, Laufzeit, Versicherungsdauer",
    "maturity_date": "maturity, expiry, expiry date, Ablauf, Ablaufdatum",
    "annuity_start": "annuity start date, pension start, vesting date, Rentenbeginn",
    "premium": "annual premium, yearly premium, net premium, Jahresbeitrag, Beitrag, Nettobeitrag",
    "premium_term": "premium paying term, Beitragszahlungsdauer",
}
POLICIES = Vocabulary(
    {
        name: (*RECORDS.headers.get(name, ()), *filter(None, _OWN.get(name, "").split(", ")))
        for name in dict.fromkeys([*_SHARED.split(), *_OWN])
    }
)
DATES = (
    *("birth_date", "issue_date", "entry_date", "exit_date", "death_date"),
    *("maturity_date", "annuity_start"),
)
NUMBERS = ["age", "sum_insured", "term", "premium", "premium_term"]

_WORDS = {
    "term": "term life, term assurance, term insurance, Risiko, Risikoversicherung",
    "endowment": "Kapital, Kapitalversicherung, gemischte Versicherung",
    "whole-life": "whole of life, Sterbegeld",
    "pure-endowment": "Erlebensfall",
    "annuity": "life annuity, Rente, Leibrente, Rentenversicherung",
    "active": "aktiv, Aktiver, Anwärter",
    "disabled": "invalide, Invalider, Invalidenrentner",
    "retired": "pensioner, Rentner, Altersrentner",
    "survivor": "widow, widower, Hinterbliebener, Hinterbliebene, Witwe, Witwer",
}
_KINDS = {key(word): name for name, own in _WORDS.items() for word in (name, *own.split(", "))}

NOT_IN_FORCE = say("not in force on the date")
UNKNOWN_PRODUCT = say("unknown product or state")
NO_TERM = say("no valid term")
NO_PREMIUM = say("no valid premium")
REMEDIES: dict[str, Message] = reasons.REMEDIES | {
    UNKNOWN_PRODUCT: say(
        'Say what the label means, as in products = {{ RIS = "term" }} or '
        'codes = {{ state = {{ A = "active" }} }}.'
    ),
    NO_TERM: say(
        "Term and endowment cover need a 'term' in years with an issue date, or a "
        "'maturity_date'. A 'premium_term' needs an issue date too. A term is above 0, and "
        "empty for an annuity for life."
    ),
    NO_PREMIUM: say("Give the yearly premium, or 0 if no more is due."),
    reasons.DUPLICATE: say(
        "Give each policy once, on one key date. If several covers share a policy number, leave "
        'that column out: leave_out = ["policy_id"].'
    ),
}


def kind_of(label: str, reading: PortfolioReading) -> int:
    """The position of a product or state among the ``KINDS``, or −1."""
    stated = {key(own): product for own, product in reading.products.items()}
    name = stated.get(key(label)) or _KINDS.get(key(label))
    return KINDS.index(name) if name else -1

"""The columns of policy records, and the headers that stand for them."""

from mortality_assets.sources.core.names import SEX_HEADERS, Vocabulary, own_name

_HEADERS = {
    "policy_id": "id, policy, policy number, policy no, policy nr, pol num, pol id, contract id, "
    "contract number, contract no, Police, Policennummer, Policen-Nr, Vertragsnummer, "
    "Vertrags-Nr, Vertrag, Versicherungsnummer, Versicherungsscheinnummer, VSNR",
    "life_id": "person id, insured id, Personennummer",
    "birth_date": "birth, born, dob, date of birth, birthday, Geburtsdatum, Geburtstag, Geburt, "
    "Geb-Datum, Geb-Dat, geboren",
    "birth_year": "year of birth, Geburtsjahr",
    "issue_date": "issue, issued, date of issue, start, start date, inception, inception date, "
    "commencement date, effective date, Beginn, Beginndatum, Versicherungsbeginn, Vertragsbeginn",
    "issue_age": "age at issue, issue age ANB, issue age ALB, Beginnalter",
    "entry_date": "entry, date of entry, Eintritt, Eintrittsdatum, Zugang, Zugangsdatum",
    "exit_date": "exit, date of exit, end, end date, termination date, term date, Austritt, "
    "Austrittsdatum, Abgang, Abgangsdatum, Ende, Endedatum, Enddatum",
    "exit_reason": "reason, status, exit cause, cause of exit, termination reason, policy status, "
    "Abgangsgrund, Abgangsart, Abgangsursache, Austrittsgrund, Grund",
    "death": "died, dead, death indicator, death flag, Tod, tot, verstorben",
    "death_date": "date of death, dod, Todesdatum, Todestag, Sterbedatum",
    "report_date": "reported, date reported, reporting date, notification date, Meldedatum",
    "as_of": "as of date, snapshot date, Stichtag",
    "sum_insured": "sum assured, amount, face amount, Versicherungssumme, Summe, VS",
    "entry_age": "age at entry, Eintrittsalter",
    "exit_age": "age at exit, Austrittsalter, Abgangsalter",
    "entry_age_months": "entry age in months, Eintrittsalter Monate",
    "exit_age_months": "exit age in months, Austrittsalter Monate",
    "follow_up": "futime, follow up time, follow up days, follow up months, follow up years",
}
RECORDS = Vocabulary(
    {"sex": SEX_HEADERS} | {name: others.split(", ") for name, others in _HEADERS.items()}
)

#: The columns that any experience can be split by, where the records have dates.
AXES = ("year", "birth_year", "policy_year")
AMOUNT_BAND = "amount_band"
#: A file with none of these says nothing about exits.
EXIT_COLUMNS = frozenset({"exit_date", "death_date", "exit_age", "exit_age_months", "follow_up"})


def group_name(name: str) -> str:
    """What a column that the user names is called in results."""
    return RECORDS.name(name) or own_name(name)

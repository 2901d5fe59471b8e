"""Why a record is excluded, and what else the reconciliation counts.

Results keep the English words. Each is a message, so that a report can translate it.
"""

from mortality_assets.errors import InputError
from mortality_assets.message import Message, say

#: Rows that ``where`` leaves out, and those in force whose exit another row gives.
NOT_SELECTED, SUPERSEDED = say("not selected"), say("superseded by its exit")
NO_FAULTS = (NOT_SELECTED, SUPERSEDED)
UNREADABLE_DATE = say("unreadable date")
MISSING_DATE = say("missing date")
MISSING_NUMBER = say("missing policy number")
UNKNOWN_CODE = say("unknown code")
UNDATED_DEATH = say("death without a date")
UNDATED_EXIT = say("exit without a date")
NO_REASON = say("exit without a reason")
FUTURE_DEATH = say("death in the future")
ENTRY_BEFORE_BIRTH = say("entry before birth")
ENTRY_BEFORE_ISSUE = say("entry before issue")
EXIT_BEFORE_ENTRY = say("exit before entry")
IMPOSSIBLE_AGE = say("impossible age")
NO_AMOUNT = say("no valid amount")
DUPLICATE = say("duplicate")
UNKNOWN_CLAIM = say("claim that no snapshot knows")
CLAIM_AFTER_LEAVING = say("claim after the policy had left")

_CORRECT = say("Correct one of the dates.")
REMEDIES: dict[str, Message] = {
    UNREADABLE_DATE: say("Write it like 2020-12-31."),
    MISSING_DATE: say("Fill it in."),
    MISSING_NUMBER: say("Fill it in. Snapshots and claims are matched by it."),
    UNKNOWN_CODE: say(
        'Say what it means, as in codes = {{ exit_reason = {{ "T" = "death" }}, sex = {{ "1" = '
        '"male" }} }}, or list a reason that only ends the observation in other_exits.'
    ),
    UNDATED_DEATH: say("Fill in the date."),
    UNDATED_EXIT: say("Fill in the date, or clear the reason."),
    NO_REASON: say('Fill in the reason, or set other_exits = [""] if no death is among them.'),
    FUTURE_DEATH: say("Correct the date."),
    ENTRY_BEFORE_BIRTH: _CORRECT,
    ENTRY_BEFORE_ISSUE: _CORRECT,
    EXIT_BEFORE_ENTRY: _CORRECT,
    IMPOSSIBLE_AGE: say("Correct the dates."),
    NO_AMOUNT: say("Give a sum insured from 0 to 10¹³."),
    DUPLICATE: say(
        "If these are the policies in force on several key dates, name them under 'snapshots', "
        "and the claims under 'file'. If a later delivery holds all the records of an earlier "
        "one, exits included, leave out the earlier one. If several lives share a policy number, "
        "set joint_lives = true. If a policy was reinstated, or its exit was moved to a later "
        "date, remove the record with the earlier exit."
    ),
    UNKNOWN_CLAIM: say(
        "Check its policy number. A policy that began and ended between two snapshots counts "
        "only if its claim has the snapshots' columns too, such as sex, birth and issue."
    ),
    CLAIM_AFTER_LEAVING: say("Check its date, and whether a snapshot lacks the policy."),
}

#: What is accepted, but worth knowing.
NO_POLICY_NUMBER = say("without a policy number, so not checked for duplicates")
UNKNOWN_DAYS = say("days unknown and taken as the 15th")
YEARS_ONLY = say("births known by their year and taken as 1 July")
REPORTED_LATE = say("exits reported after the cut-off")
WITHOUT_AMOUNT = say("without a valid amount")
OTHER_DEATHS = say("deaths of a kind that is not studied")
ON_ONE_LIFE = say("policies on a life that has several")
LEFT_UNEXPLAINED = say("policies that left the snapshots without a claim")
CAME_BACK = say("policies that came back")
JOINED_LATE = say("older policies that are observed from their first snapshot")
BETWEEN_SNAPSHOTS = say("policies that began and ended between two snapshots")
LISTED_AFTER_DEATH = say("policies still in a snapshot after their death")
OVERRULED = say("exits that later snapshots overrule")

_WORDS = {str(value): value for value in list(globals().values()) if isinstance(value, Message)}


class MayBeSnapshots(InputError):
    """Files were read as records, and the fault is one that snapshots would have."""


def as_message(words: str) -> str:
    """The message that stored words stand for."""
    return _WORDS.get(words, words)

"""A batch of policy records as lives."""

from collections.abc import Iterator

import numpy as np

from mortality_assets.methods.exposure.ages import age_on
from mortality_assets.methods.exposure.lives import IN_FORCE, MAX_CENTS, Lives
from mortality_assets.model.arrays import Bools, Ints
from mortality_assets.sources.core.batch import Batch
from mortality_assets.sources.core.codes import Labels
from mortality_assets.sources.records import groups, reasons
from mortality_assets.sources.records.exits import Exit
from mortality_assets.sources.records.identity import NO_ID, identities, mixed
from mortality_assets.sources.records.layout import RecordLayout
from mortality_assets.sources.records.times import start_of
from mortality_assets.sources.records.validate import Exclusion, Exits, Rules

#: Nobody is known to have reached this age.
IMPOSSIBLE_AGE = 125
_SEX_NUMBERS = {"male": 1, "female": 2}


class Records(Exits):
    """A batch as it is written, valid or not."""

    def __init__(self, batch: Batch, layout: RecordLayout, rules: Rules) -> None:
        super().__init__(batch, layout, rules)
        issue, entry = self.times.get("issue_date"), self.times.get("entry_date")
        self.issue, self.start = issue or self.times["entry_date"], start_of(issue, entry)
        birth = self.times.get("birth_date")
        self.birth = birth.ticks if birth else np.zeros(len(batch), np.int64)
        self.sexes = groups.sexes(batch, layout.rows.sex)
        self.cents, self.has_amount = self._amounts()

    def _unstated(self) -> Exit:
        return Exit.IN_FORCE

    def _amounts(self) -> tuple[Ints | None, Bools]:
        if not self.layout.amounts:
            return None, np.ones(len(self.batch), bool)
        amounts = self.batch.numbers("sum_insured").values
        cents = np.rint(np.minimum(amounts, MAX_CENTS) * (100 * self.layout.amount_unit))
        is_valid = (cents >= 0) & (cents <= MAX_CENTS)
        return np.where(is_valid, cents, 0).astype(np.int64), is_valid

    def exclusions(self) -> Iterator[Exclusion]:
        yield from self._unreadable()
        columns = self.layout.times
        issue = "issue_date" if "issue_date" in columns else "entry_date"
        for time in ("birth_date" if self.layout.calendar.dated else "exit_date", issue):
            yield Exclusion(reasons.MISSING_DATE, columns[time], ~self.times[time].given)
        unknown = groups.flagged(self.sexes, [not text for text in self.sexes.texts])
        yield Exclusion(reasons.UNKNOWN_CODE, "sex", unknown)
        yield from self._faulty_exits()
        entry, exit_ = columns.get("entry_date", "issue_date"), self.exit_column
        yield Exclusion(reasons.ENTRY_BEFORE_BIRTH, entry, self.start < self.birth)
        if self.start is not self.issue.ticks:
            yield Exclusion(reasons.ENTRY_BEFORE_ISSUE, entry, self.start < self.issue.ticks)
        yield Exclusion(reasons.EXIT_BEFORE_ENTRY, exit_, self.has_exit & (self.exit < self.start))
        yield Exclusion(reasons.IMPOSSIBLE_AGE, columns.get("birth_date", exit_), self._too_old())
        if self.rules.amounts:
            yield Exclusion(reasons.NO_AMOUNT, "sum_insured", ~self.has_amount)

    def _too_old(self) -> Bools:
        limit = self.birth + int(IMPOSSIBLE_AGE * self.layout.calendar.year)
        # Whole-life cover may be written as expiring at any age. Only a death must be possible.
        is_real = self.has(Exit.DEATH | Exit.STUDIED) if self.layout.calendar.dated else True
        is_old = (self.start > limit) | (self.has_exit & (self.exit > limit) & is_real)
        if self.rules.horizon is not None:
            is_old |= (limit < self.rules.horizon) & (~self.has_exit | (self.exit > limit))
        return np.asarray(is_old)

    def sift(self, *further: Exclusion) -> Bools:
        is_valid = super().sift(*further)
        without = np.count_nonzero(~self.has_amount & is_valid)
        self.account.remarks[reasons.WITHOUT_AMOUNT] += int(without)
        has_left = self.has(Exit.LEFT)
        if self.layout.calendar.dated:
            has_left &= self.exit < self.layout.calendar.start_of(self.rules.today)
        self.account.staying += int(np.count_nonzero(is_valid & ~has_left))
        return is_valid

    def policy_ids(self) -> Ints:
        """What two records of the same cover have in common."""
        if "policy_id" not in self.batch.columns:
            return np.full(len(self.batch), NO_ID)
        ids = identities(self.batch.column("policy_id"))
        if not self.rules.reading.joint_lives:
            return ids
        sexes = np.array([_SEX_NUMBERS.get(text, 0) for text in self.sexes.texts])
        born = self.birth if self.layout.calendar.dated else self.start
        life = (born * 4 + sexes.take(self.sexes.positions)).view(np.uint64)
        state = mixed(mixed(np.zeros_like(life), life), ids.view(np.uint64))
        return np.where(ids == NO_ID, NO_ID, state.view(np.int64))

    def life_ids(self) -> Ints | None:
        columns = self.layout.identifiers
        return identities(self.batch.column("life_id")) if "life_id" in columns else None

    def _whole_issue_ages(self) -> Ints | None:
        if not self.layout.issue_age:
            return None
        # The estimated birth lies within a day of the anniversary.
        years = (self.issue.ticks - self.birth + 1) / self.layout.calendar.year
        return np.clip(years, 0, IMPOSSIBLE_AGE).astype(np.int64)

    def _group(self, name: str, issue_age: Ints | None, is_valid: Bools) -> Labels:
        if name in self.layout.coded:
            return groups.group_column(self.batch, name)
        if issue_age is None:
            birth, issue = self.birth * is_valid, self.issue.ticks * is_valid
            issue_age = age_on(self.layout.calendar, self.layout.age_rule[0], birth, issue)
        ages = np.clip(issue_age, 0, IMPOSSIBLE_AGE).astype(np.int32)
        return Labels(ages, [str(age) for age in range(IMPOSSIBLE_AGE + 1)])

    def lives(self, is_valid: Bools) -> Lives:
        """All rows. Only the valid ones mean anything."""
        layout, bands = self.layout, self.rules.reading.amount_bands
        issue_age = self._whole_issue_ages()
        columns = [self.sexes, *(self._group(name, issue_age, is_valid) for name in layout.groups)]
        if bands and self.cents is not None:
            columns.append(groups.amount_bands(self.cents, self.has_amount, bands))
        return Lives(
            layout.calendar,
            self.birth,
            self.issue.ticks,
            self.start,
            np.maximum(self.ends(), ~self.has_exit * IN_FORCE),
            self.has(Exit.STUDIED),
            *groups.combined(columns),
            cents=None if self.rules.amounts is False else self.cents,
            age_rule=layout.age_rule,
            issue_age=issue_age,
        )

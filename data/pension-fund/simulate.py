"""Writes simulated_members.parquet: invented members of a pension fund, a row for each state.

Run it in this folder. The same seed gives the same file.
"""

import numpy as np
import pandas as pd

SEED, MEMBERS, RETIREMENT_AGE = 2015, 24_000, 65
START, END = 2015.0, 2025.0
#: The true forces: a level at age 60, and the factor by which it rises with each year of age.
FORCES = {
    "active": (0.0045, 1.09),
    "disabled": (0.028, 1.08),
    "retired": (0.007, 1.11),
    "survivor": (0.009, 1.105),
    "incidence": (0.020, 1.10),
}
#: Women's forces of mortality as a share of men's.
WOMEN = 0.65
MARRIED = {"male": 0.8, "female": 0.6}
SPOUSE_AGE = {"male": -3, "female": 3}


def true_rates(name, sex, ages):
    """The independent one-year probabilities."""
    level, c = _force(name, sex)
    return 1 - np.exp(-level * c ** (np.asarray(ages) - 60.0) * (c - 1) / np.log(c))


def _force(name, sex):
    level, c = FORCES[name]
    return level * (WOMEN if sex == "female" and name != "incidence" else 1), c


def _years_until(random, name, sex, age):
    level, c = _force(name, sex)
    return np.log1p(random.exponential() * np.log(c) / (level * c ** (age - 60))) / np.log(c)


def _spells(random, member, sex, born, state, since):
    """A life's rows from this state on, and then those of its survivor."""
    while True:
        age = since - born
        exits = {"death": since + _years_until(random, state, sex, age)}
        if state == "active":
            exits["disability"] = since + _years_until(random, "incidence", sex, age)
            exits["retirement"] = born + RETIREMENT_AGE
        reason = min(exits, key=exits.get)
        if exits[reason] >= END:
            yield member, sex, born, state, since, None, None
            return
        yield member, sex, born, state, since, exits[reason], reason
        since = exits[reason]
        if reason == "death":
            break
        state = "disabled" if reason == "disability" else "retired"
    if state != "survivor" and random.random() < MARRIED[sex]:
        other = "female" if sex == "male" else "male"
        yield from _spells(random, -member, other, born - SPOUSE_AGE[sex], "survivor", since)


def _dates(years):
    days = np.floor((pd.Series(years, dtype=float) - START) * 3653 / 10)
    return (pd.Timestamp(int(START), 1, 1) + pd.to_timedelta(days, "D")).dt.date


def simulate(members=MEMBERS, seed=SEED):
    random, rows = np.random.default_rng(seed), []
    ages = {"active": (25, 65), "disabled": (30, 90), "retired": (65, 95), "survivor": (40, 95)}
    for member in range(1, members + 1):
        state = random.choice(list(ages), p=[0.6, 0.08, 0.22, 0.1])
        sex, born = random.choice(["male", "female"]), START - random.uniform(*ages[state])
        rows += _spells(random, member, sex, born, state, START)
    names = "policy_id", "sex", "birth_date", "state", "entry_date", "exit_date", "exit_reason"
    frame = pd.DataFrame(rows, columns=names)
    frame["policy_id"] = frame["policy_id"].where(
        frame["policy_id"] > 0, 100_000 - frame["policy_id"]
    )
    pensions = np.random.default_rng(seed + 1).lognormal(8.5, 0.5, 100_000 + members + 1)
    frame["pension"] = pensions[frame["policy_id"]].round(-2)
    frame = frame.assign(**{name: _dates(frame[name]) for name in names if name.endswith("date")})
    return frame[(frame["entry_date"] != frame["exit_date"]) | (frame["exit_reason"] == "death")]


if __name__ == "__main__":
    simulate().to_parquet("simulated_members.parquet", compression="zstd", index=False)

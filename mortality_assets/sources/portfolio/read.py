"""Files of policies in force to groups of like policies, with the account of every record."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.files import Location
from mortality_assets.message import say
from mortality_assets.methods.portfolio.groups import KINDS, summed
from mortality_assets.sources.core.names import own_name
from mortality_assets.sources.core.remarks import Remark, collecting, leave_out, pass_on
from mortality_assets.sources.portfolio import headers
from mortality_assets.sources.portfolio.policies import PolicyBatch
from mortality_assets.sources.records import groups, reasons
from mortality_assets.sources.records.account import Account
from mortality_assets.sources.records.identity import NO_ID, identities, repeated
from mortality_assets.sources.records.layout import convertible
from mortality_assets.sources.records.money import money_unit
from mortality_assets.sources.records.rows import Part, Rows
from mortality_assets.sources.records.runners import runner
from mortality_assets.sources.records.tables import open_tables
from mortality_assets.study.portfolio import PortfolioReading

_NO_FAULTS = (reasons.NOT_SELECTED, headers.NOT_IN_FORCE)


@dataclass(frozen=True)
class PortfolioOptions:
    """What a study asks of the file besides the policies' terms."""

    #: The columns to keep as labels, where the file has them.
    columns: tuple[str, ...] = ()
    amount_bands: tuple[float, ...] = ()
    #: Whether a column ``state`` makes the records members of a pension scheme.
    members: bool = False


@dataclass(frozen=True, eq=False)
class InForce:
    #: ``sex``, the labels, and the columns of ``methods.portfolio.groups``.
    groups: pd.DataFrame
    labels: list[str]
    reconciliation: dict[str, Any]


class _Table(NamedTuple):
    rows: Rows
    names: list[str]
    #: The file's column for each label that is kept.
    labels: dict[str, str]
    where: dict[str, str]
    #: What each column of money is multiplied by.
    units: dict[str, float]


class _Scanned(NamedTuple):
    columns: dict[str, Any]
    labels: tuple[Any, ...]
    ids: Any
    account: Account


def _named(rows: Rows, setting: str) -> str | None:
    return next((name for name in rows.headers if rows.means(setting, name)), None)


def _table(rows: Rows, reading: PortfolioReading, wanted: PortfolioOptions) -> _Table:
    rows.require("age" if "age" in rows else "birth_date", "sum_insured")
    kind = "state" if wanted.members and "state" in rows else "product"
    if reading.product and kind == "product":
        kind = ""
    elif kind not in rows:
        raise InputError(
            f"{rows.place}: has no column 'product'. Add it, or give the product of all "
            'policies, as in product = "annuity".'
        )
    where = {_named(rows, name) or name: label for name, label in reading.where.items()}
    labels = {own_name(name): found for name in wanted.columns if (found := _named(rows, name))}
    known = ["policy_id", "sex", *headers.DATES, *headers.NUMBERS, kind]
    names = [name for name in known if name in rows]
    if unused := [
        h for name, h in rows.headers.items() if name not in {*names, *labels.values(), *where}
    ]:
        said = say("These columns are not used: {headers}.", headers=[repr(h) for h in unused])
        leave_out(rows.place, said, harmless=True)
    units = {name: money_unit(rows, name) for name in ("sum_insured", "premium") if name in rows}
    return _Table(rows, names, labels, where, units)


def _scan(
    shared: tuple[PortfolioReading, PortfolioOptions, bool], task: tuple[_Table, Part]
) -> tuple[list[_Scanned], list[Remark]]:
    (reading, wanted, keep), (table, part) = shared, task
    coded = ["sex", "state", "product", *table.labels.values(), *table.where]
    names = [*table.names, *table.labels.values(), *table.where]
    kind = next((name for name in ("state", "product") if name in table.names), "")
    scanned = []
    with convertible(table.rows.place), collecting() as remarks:
        for batch in table.rows.read(part, names, coded, 1 << 17):
            policies = PolicyBatch(batch, reading, table.where, kind, table.units)
            is_valid = policies.sift(keep)
            group, labels = groups.combined(policies.labels(table.labels, wanted.amount_bands))
            premium, premium_class = policies.premiums()
            columns: dict[str, Any] = {
                "group": group,
                **policies.years(),
                "premium_class": premium_class,
            }
            columns |= {"sum_insured": policies.numbers["sum_insured"], "premium": premium}
            has_ids = "policy_id" in batch.columns
            ids = identities(batch.column("policy_id")) if has_ids else np.full(len(batch), NO_ID)
            if not is_valid.all():
                columns, ids = {n: column[is_valid] for n, column in columns.items()}, ids[is_valid]
            scanned.append(_Scanned(columns, labels, ids, policies.account))
    return scanned, remarks


def _account(
    scanned: Sequence[_Scanned], place: str, reading: PortfolioReading, kept_in: Path | None
) -> dict[str, Any]:
    account = Account()
    for part in scanned:
        account.add(part.account)
    if kept_in:
        account.write_excluded(kept_in)
    ids = np.concatenate([part.ids for part in scanned])
    if len(twice := repeated(bytearray(ids.data))):
        raise InputError(
            f"{place}: {len(twice):,} policy number(s) stand in several rows that are in force. "
            + headers.REMEDIES[reasons.DUPLICATE]
        )
    faults = {r: count for r, count in account.excluded.items() if count and r not in _NO_FAULTS}
    if sum(faults.values()) > reading.max_excluded * (len(ids) + sum(faults.values())):
        lines = [
            f"  {r}: {n:,}, first at {account.examples[r]}. {headers.REMEDIES[r]}"
            for r, n in faults.items()
        ]
        raise InputError(
            f"{sum(faults.values()):,} record(s) cannot be valued, and max_excluded allows "
            f"{100 * reading.max_excluded:g}%. Correct them, or raise it.\n" + "\n".join(lines)
        )
    if not len(ids):
        raise InputError(f"{place}: no policy is in force on {reading.date}. Check 'date'.")
    outside = account.excluded.pop(headers.NOT_IN_FORCE, 0)
    found = {"read": account.read, "used": len(ids), "not_in_force": outside}
    return found | {"excluded_by_reason": dict(sorted((+account.excluded).items()))}


def read_in_force(
    files: Sequence[Location],
    reading: PortfolioReading,
    wanted: PortfolioOptions,
    excluded: Path | None = None,
) -> InForce:
    """``excluded`` is where to write the rows that cannot be valued."""
    opened = [rows for file in files for rows in open_tables(file, reading, headers.POLICIES)]
    tables, place = [_table(rows, reading, wanted) for rows in opened], opened[0].place
    for other in tables[1:]:
        if (other.names, list(other.labels)) != (tables[0].names, list(tables[0].labels)):
            raise InputError(
                f"{place} and {other.rows.place} have different columns. Make them alike."
            )
    scanned = []
    with runner() as run:
        tasks = ((table, part) for table in tables for part in table.rows.parts())
        for _, (batches, remarks) in run.map(_scan, (reading, wanted, bool(excluded)), tasks):
            scanned += batches
            pass_on(remarks)
    if not scanned:
        raise InputError(f"{place}: has a header but no policies. Add them.")
    reconciliation = _account(scanned, place, reading, excluded)
    written = sorted({label for part in scanned for label in part.labels})
    spelt = dict(zip(written, groups.in_one_spelling(written, place), strict=True))
    labels = sorted(set(spelt.values()))
    groups.check_count(len(labels))
    for part in scanned:
        numbers = np.array([labels.index(spelt[label]) for label in part.labels], np.int16)
        part.columns["group"] = numbers.take(part.columns["group"])
    frame = summed(
        {name: np.concatenate([p.columns[name] for p in scanned]) for name in scanned[0].columns}
    )
    names = ["sex", *tables[0].labels, *["amount_band"] * bool(wanted.amount_bands)]
    group = frame.pop("group").to_numpy()
    for name, texts in zip(names, zip(*labels, strict=True), strict=True):
        codes, distinct = pd.factorize(np.array(texts, object))
        frame[f"label_{name}" if name in frame else name] = pd.Categorical.from_codes(
            codes[group], distinct
        )
    frame["kind"] = pd.Categorical.from_codes(frame["kind"], KINDS)
    return InForce(frame, names[1:], reconciliation)

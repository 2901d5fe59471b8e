"""One known data set in many generated layouts: each gives it back, or a question."""

import random
from dataclasses import dataclass, field
from functools import partial

import openpyxl
import pytest

from mortality_assets import read_aggregates, read_population
from mortality_assets.sources.core.remarks import Question
from tests.sources.forms import remedies

SEXES, YEARS, AGES = ("male", "female"), (2019, 2020), range(60, 64)
PRODUCTS = ("Term", "Rente für Zwei")
SEX_WORDS = [("m", "f"), ("m", "w"), ("Men", "Women"), ("männlich", "weiblich"), ("MALE", "FEMALE")]
AGE_FORMS = ["{0}", "{0}", "{0} years", "{0}–{1}", "{0} jaar", "{0}-Jährige"]
HEADERS = {
    "sex": ["sex", "Geschlecht", "Gender"],
    "year": ["year", "Jahr"],
    "age": ["age", "Alter", "Age (years)", "x"],
    "product": ["Product", "product"],
    "exposure": ["exposure", "Bestand", "Exposed to risk"],
    "deaths": ["deaths", "Tote", "Number of deaths"],
    "q": ["q", "qx", "q(x)", "Sterbewahrscheinlichkeit"],
}
UNITS = {
    "exposure": [("", 1), ("", 1), ("(months)", 12), ("in 1000", 0.001), ("[years]", 1)],
    "deaths": [("", 1), ("(count)", 1)],
    "q": [("", 1), ("in %", 100), ("(‰)", 1000), ("(x1000)", 1000), ("per 100,000", 100_000)],
}


def figure(measure, sex, year, age, product=PRODUCTS[0]):
    """Each cell has a figure of its own, so that any mix-up shows."""
    n = age - 59 + 4 * SEXES.index(sex) + 8 * YEARS.index(year) + 16 * PRODUCTS.index(product)
    return {"exposure": 700.25 + 13 * n, "deaths": n * n, "q": 0.0101 + n / 8000}[measure]


@dataclass
class Plan:
    """Where each label stands: in rows, across, in blocks below or beside, or on sheets."""

    chance: random.Random
    measures: list
    places: dict
    in_workbook: bool
    names: dict = field(default_factory=dict)

    def __post_init__(self):
        pick = self.chance.choice
        self.names = {name: pick(headers) for name, headers in HEADERS.items()}
        self.units = {name: pick(UNITS[name]) for name in self.measures}
        in_rows = self.places["sex"] == "rows"
        self.sex_words = pick(
            SEX_WORDS if in_rows or self.places["sex"] == "across" else SEX_WORDS[2:]
        )
        self.age_form = pick(AGE_FORMS)
        self.held, self.unit_row, self.stacked, self.extra = (
            self.chance.random() < 0.35 for _ in "1234"
        )
        self.total = pick([None, "Total", "All products", "", "NULL"])

    def label(self, name, value):
        if name == "sex":
            return self.sex_words[SEXES.index(value)]
        if name == "age":
            return value if self.age_form == "{0}" else self.age_form.format(value, value + 1)
        return value

    def at(self, place):
        return [name for name, own in self.places.items() if own == place]


def combinations(names):
    found = [{}]
    for name in names:
        options = {"sex": SEXES, "year": YEARS, "product": PRODUCTS, "age": AGES}[name]
        found = [each | {name: option} for each in found for option in options]
    return found


def header_rows(plan, keys, columns):
    def titled(measure):
        return f"{plan.names[measure]} {'' if plan.unit_row else plan.units[measure][0]}".strip()

    across = [[plan.label(name, cell[name]) for cell, _ in columns] for name in plan.at("across")]
    lowest = [titled(measure) for _, measure in columns]
    if plan.stacked:  # An upper cell spans the empty ones to its right.
        rows = [
            [None if i and row[i - 1] == text else text for i, text in enumerate(row)]
            for row in across
        ]
    else:
        rows, lowest = (
            [],
            [" ".join(map(str, parts)) for parts in zip(lowest, *across, strict=True)],
        )
    rows = [[None] * len(keys) + row for row in rows] + [[plan.names[k] for k in keys] + lowest]
    if plan.unit_row:
        rows.append([None] * len(keys) + [plan.units[measure][0] or None for _, measure in columns])
    return rows


def block(plan, given):
    measures = plan.chance.sample(plan.measures, len(plan.measures))
    keys = [*plan.at("rows"), "age"]
    columns = [(cell, measure) for cell in combinations(plan.at("across")) for measure in measures]
    rows = header_rows(plan, keys, columns)
    top = len(rows)

    def figures(cell, products):
        cells = [(given | cell | own, measure) for own, measure in columns]
        sums = (
            sum(figure(m, **each | product) for product in products) * plan.units[m][1]
            for each, m in cells
        )
        return [round(total, 9) for total in sums]

    before = {}
    for cell in combinations(keys):
        labels = [
            None
            if plan.held and before.get(k) == cell[k] and k != "age"
            else plan.label(k, cell[k])
            for k in keys
        ]
        rows.append(labels + figures(cell, [{}]))
        before = cell
    if "product" in keys and plan.total is not None and not plan.held:
        for cell in combinations([k for k in keys if k != "product"]):
            labels = [plan.total if k == "product" else plan.label(k, cell[k]) for k in keys]
            rows.append(labels + figures(cell, [{"product": product} for product in PRODUCTS]))
    if plan.extra:
        for number, row in enumerate(rows):
            row.append(0.37 * number + 0.001 if number >= top else "Budget" if row[0] else None)
    return rows


def beside(plan, given):
    blocks = []
    for cell in combinations(plan.at("beside")):
        rows = block(plan, given | cell)
        title = [plan.label(name, value) for name, value in cell.items()]
        blocks.append([[*title, *[None] * (len(rows[0]) - 1)], *rows] if title else rows)
    return [
        [c for part in parts for c in [*part, None]][:-1] for parts in zip(*blocks, strict=True)
    ]


def sheet(plan, given):
    rows = plan.chance.choice(
        [[], [["Mortality study"], []], [["Bestand der Gesellschaft"], ["Vertraulich"]]]
    )
    for cell in combinations(plan.at("below")):
        title = " ".join(str(plan.label(name, value)) for name, value in cell.items())
        rows = [*rows, *[[title]] * bool(title), *beside(plan, given | cell), []]
    return rows + plan.chance.choice([[], [["Source: invented"]], [["1) Provisional figures."]]])


def written(plan, folder):
    if plan.in_workbook:
        book = openpyxl.Workbook()
        book.active.append(["About this file"])
        for cell in combinations(plan.at("sheets")):
            title = " ".join(str(plan.label(name, value)) for name, value in cell.items())
            page = book.create_sheet(title or "Data")
            for row in sheet(plan, cell):
                page.append(row)
        book.save(folder / "data.xlsx")
        return folder / "data.xlsx", "."
    separator, mark = plan.chance.choice([",.", ";,", ";.", "\t.", "|,"])

    def text(cell):
        cell = (
            str(cell).replace(".", mark)
            if isinstance(cell, float)
            else ""
            if cell is None
            else str(cell)
        )
        return f'"{cell}"' if separator in cell else cell

    lines = (separator.join(map(text, row)) for row in sheet(plan, {}))
    (folder / "data.csv").write_text("\n".join(lines), plan.chance.choice(["utf-8", "utf-16"]))
    return folder / "data.csv", mark


def planned(seed):
    chance = random.Random(seed)
    in_workbook, is_rates = chance.random() < 0.3, chance.random() < 0.4
    places = ["rows", "rows", "across", "below", *["sheets"] * 2 * in_workbook]
    chosen = {"sex": chance.choice([*places, "beside"]), "year": chance.choice(places)}
    if chosen["sex"] == "beside" and chosen["year"] == "across":
        chosen["year"] = "rows"
    if not is_rates and chance.random() < 0.5:
        chosen["product"] = "rows"
    return Plan(chance, ["q"] if is_rates else ["exposure", "deaths"], chosen, in_workbook)


def check(folder, seed):
    """Whether the layout was read without a question."""
    plan = planned(seed)
    file, mark = written(plan, folder)
    read = partial(read_population if plan.measures == ["q"] else read_aggregates, file)
    asked = False
    try:
        found = read()
    except Question as question:
        asked, found = True, read(**remedies(str(question))[0])
    except Exception as error:
        if "decimal mark" not in str(error):
            raise
        asked, found = True, read(decimal=mark)
    keys = [*plan.places, "age"]
    assert len(found) == len(combinations(keys))
    assert not found.duplicated(keys).any()
    for row in found.to_dict("records"):
        for measure in plan.measures:
            right = figure(measure, **{name: row[name] for name in keys})
            assert row[measure] == pytest.approx(right, rel=1e-9)
    return not asked


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "seeds", [range(20), pytest.param(range(20, 300), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_every_layout_gives_the_data_set_or_a_question_whose_answer_does(tmp_path, seeds):
    read_at_once = 0
    for seed in seeds:
        try:
            read_at_once += check(tmp_path, seed)
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
    assert read_at_once > 0.8 * len(seeds)

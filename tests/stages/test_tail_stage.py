import numpy as np
import pytest

from mortality_assets.errors import InputError, MethodError
from mortality_assets.message import Message
from mortality_assets.methods.graduation import law_named
from mortality_assets.methods.tail import Kannisto
from mortality_assets.study.tail import TailMethod
from tests.stages.dav_variants import (
    ONLY_POPULATION,
    by_age,
    failed,
    simulated_population,
    variant,
)

METHODS = TailMethod.names()
# Left free, two of the parabolas turn down before age 120 on these rates.
EXTRA_KEYS = {
    "quadratic-gompertz": "through = { age = 120, q = 0.7 }",
    "log-quadratic": "through = { age = 125, q = 1 }",
    "gm": "s = 2",
    "power-blend": "from_age = 95",
}


def evaluated(line):
    """The value of the arithmetic between the equals signs of a line of working."""
    text = line.split(" = ")[1].removeprefix("the constant ")
    for written, python in {"−": "-", "×": "*", "e^": "exp", "²": "**2"}.items():
        text = text.replace(written, python)
    return eval(text, {"exp": np.exp})


@pytest.mark.parametrize("method", METHODS)
def test_every_model_runs_explains_itself_and_takes_its_own_parameters(tmp_path, method):
    study = variant(tmp_path, tail=f'method = "{method}"\n{EXTRA_KEYS.get(method, "")}')
    figures, q = study.result("tail", "male").figures, by_age(study, "tail")
    assert list(by_age(study, "second_order_table").index) == list(range(122))
    step = study.explain("tail", "male", age=105)
    assert evaluated(step.working[-1]) == pytest.approx(step.value, rel=1e-6)
    assert all(isinstance(line, Message) for line in step.working)
    assert step.value == q[105] and {trace.asset for trace in step.uses} == {"population_curve"}
    assert len(study.charts("tail", "male")[0].series) >= 2

    names = ["start_force"] if method == "power-blend" else figures["parameters"]
    listed = ", ".join(f"{name} = {figures['parameters'][name]!r}" for name in names)
    keys = f'method = "{method}"\nfrom_age = {figures["from_age"]}\nparameters = {{ {listed} }}'
    assert list(by_age(variant(tmp_path, tail=keys), "tail")) == list(q)


def test_a_refit_of_the_dav_tail_says_which_support_ages_it_lacks(tmp_path):
    keys = 'method = "logistic"\nsupport = [85, 95]\nfrom_age = { male = 97, female = 93 }'
    study = variant(tmp_path, tail=keys)
    assert round(by_age(study, "tail")[120], 3) == 0.505
    assert failed(study, "tail") == {}
    assert "no rate at age 93–95" in failed(study, "tail", "female")["tail_support"]


def test_the_tail_takes_over_where_it_is_closest(tmp_path):
    keys = 'method = "gompertz"\nsupport = [80, 90]\nfrom_age = "closest"\n'
    study = variant(tmp_path, tail=keys)
    curve, parameters = by_age(study, "population_curve"), study.result("tail", "male").figures
    a, b = parameters["parameters"].values()
    distance = ((1 - np.exp(-np.exp(a + b * curve.index))) / curve - 1).abs()
    assert parameters["from_age"] == distance.loc[80:].idxmin()
    later = variant(tmp_path, tail=keys + "search_ages = [92, 96]")
    assert by_age(later, "tail").index[0] == distance.loc[92:].idxmin()


def test_the_kept_value_is_that_of_the_age_before_the_tail(tmp_path):
    keys = 'method = "gompertz"\nsupport = [80, 90]\nfrom_age = 95\nkeep_value = true'
    a, b = variant(tmp_path, tail=keys).result("tail", "male").figures["parameters"].values()
    assert 1 - np.exp(-np.exp(a + b * 94)) == pytest.approx(0.258871)


def test_destatis_has_a_point_for_each_sex(tmp_path):
    study = variant(tmp_path, tail='method = "destatis"')
    assert [by_age(study, "second_order_table", sex)[112] for sex in ("male", "female")] == [
        0.623,
        0.595,
    ]
    files = {"population": simulated_population().query("sex == 'male'").assign(sex="all")}
    unisex = variant(tmp_path, files=files, tail='method = "destatis"', **ONLY_POPULATION)
    with pytest.raises(InputError, match="through = "):
        unisex.frame("tail")


def test_a_capped_table_need_not_end_in_one(tmp_path):
    keys = 'method = "cap"\nfrom_age = 97\nparameters = { q = 0.45 }\n'
    assert by_age(variant(tmp_path, tail=keys), "second_order_table")[121] == 0.45
    assert by_age(variant(tmp_path, tail=keys + "close = true"), "second_order_table")[121] == 1
    held = variant(tmp_path, tail='method = "kannisto"\nmax_q = 0.45\nclose = false')
    assert set(by_age(held, "second_order_table").loc[110:]) == {0.45}
    assert "max_q" in held.explain("tail", "male", age=115).working[-1]


def test_the_tail_holds_the_fits_on_shifted_supports(tmp_path):
    study = variant(tmp_path)
    frame, curve = study.frame("tail", "male"), by_age(study, "population_curve")
    assert list(frame["q_support_minus_2"]) == list(Kannisto.fit(curve, (78, 88)).table(91, 120).q)
    moves = frame.filter(like="q_support").div(frame["q"], axis=0) - 1
    assert moves.shape[1] == 4
    largest = study.result("tail", "male").figures["largest_move_with_support"]
    assert largest == pytest.approx(moves.abs().max(axis=None))
    strict = variant(tmp_path, **{"checks.tail_support": f"limit = {largest / 2}"})
    assert "moves the tail by" in failed(strict, "tail")["tail_support"]


def test_a_shift_without_a_valid_tail_warns(tmp_path):
    study = variant(tmp_path, tail='method = "logistic"\nsupport = [92, 96]')
    assert "shifted by +2 years gives no valid tail" in failed(study, "tail")["tail_support"]


@pytest.mark.parametrize("parameters", ["a = -3, b = 0.01", "a = -20, b = 0.21"])
def test_an_implausible_tail_warns(tmp_path, parameters):
    keys = f'method = "gompertz"\nfrom_age = 93\nparameters = {{ {parameters} }}'
    assert "at age 105" in failed(variant(tmp_path, tail=keys), "tail")["tail_plausible"]


def test_the_tail_reads_the_insured_rates_only_where_they_can_matter(tmp_path):
    def needs(keys):
        study = variant(tmp_path, tail=f'method = "kannisto"\n{keys}')
        return {node.asset for node in study.graph.needs(study.node("tail", "male"))}

    assert "graduated_rates" not in needs("support = [74, 90]")
    assert "graduated_rates" in needs("support = [73, 90]")
    assert "graduated_rates" in needs("support = [80, 90]\nfrom_age = 72")


def test_a_pole_is_an_error_that_names_the_age(tmp_path):
    keys = 'method = "kannisto"\nfrom_age = 97\nparameters = { alpha = -1.67e-5, b = 0.1 }'
    with pytest.raises(MethodError, match=r"\[tail\] in study.toml.*pole at age 110\.0"):
        variant(tmp_path, tail=keys).frame("tail", "male")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('method = "kanisto"', "Did you mean 'kannisto'"),
        ('method = "kannisto"\nfrom_age = 0', "leaves nothing of the curve"),
        ('method = "gompertz"\nthrough = { age = 120, q = 1 }', "cannot be led through"),
        ('method = "kannisto"\nfrom_age = 121', "ends at 120"),
        ('method = "kannisto"\nfrom_age = "nearest"', 'tail.from_age: .*"closest"'),
        ('method = "kannisto"\nparameters = { alpha = 1e-5, b = 0.1 }', "need from_age"),
        ('method = "kannisto"\nfrom_age = 97\nparameters = { b = 0.1 }', "alpha: missing"),
        ('method = "kannisto"\nsupport = [80, 90]\nparameters = { alpha = 1, b = 1 }', "steers"),
        ('method = "kannisto"\nsearch_ages = [80, 90]', "'search_ages' applies"),
        ('method = "quadratic"\nfrom_age = "closest"', "give from_age as an age"),
        ('method = "cap"\nfrom_age = "closest"', "needs the rate to hold"),
    ],
)
def test_wrong_settings_are_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        variant(tmp_path, tail=keys).frame("tail", "male")


def test_a_support_beyond_the_final_age_replaces_no_rate(tmp_path):
    with pytest.raises(InputError, match="start at age 91, but it ends at 59"):
        variant(tmp_path, "final_age = 60").frame("tail", "male")


CANDIDATES = {
    "candidates.tail.steep": 'method = "gompertz"\nsupport = [80, 90]\nkeep_value = true',
    "candidates.tail.broken": 'method = "logistic"\nsupport = [95, 99]',
}


def test_candidates_are_compared_without_disturbing_the_table(tmp_path):
    plain, study = variant(tmp_path), variant(tmp_path, impact="interest = 0.04", **CANDIDATES)
    assert "tail_candidates" not in plain.graph.names
    table = "second_order_table"
    assert study.result(table, "male").version == plain.result(table, "male").version

    rows = study.frame("tail_candidates", "male").set_index("candidate")
    assert list(rows.index) == ["[chosen]", "broken", "steep"]
    assert "needs 4" in rows.loc["broken", "failure"]
    assert list(rows["degrees_of_freedom"].dropna()) == [2, 1]
    assert (
        rows.loc["[chosen]", "squared_error"]
        == study.result("tail", "male").figures["squared_error"]
    )

    def annuity(derived):
        alive = np.cumprod([1, *(1 - by_age(derived, table).loc[65:120])])
        return np.sum(alive / 1.04 ** np.arange(len(alive)))

    steep = variant(tmp_path, tail=CANDIDATES["candidates.tail.steep"])
    assert rows.loc["steep", "q_110"] == by_age(steep, "tail")[110]
    change = annuity(steep) / annuity(plain) - 1
    assert rows.loc["steep", "annuity_change"] == pytest.approx(change, abs=1e-6)
    labels = [series.label for series in study.charts("tail_candidates", "male")[0].series]
    assert labels == ["Curve", "[chosen]", "steep"]
    assert len(study.explain("tail_candidates", "male", age=100).working) == 3
    with pytest.raises(InputError, match="91–120"):
        study.explain("tail_candidates", "male", age=50)


def test_a_model_that_starts_at_its_join_has_no_error_on_the_support(tmp_path):
    study = variant(tmp_path, **{"candidates.tail.blend": 'method = "power-blend"\nfrom_age = 95'})
    errors = study.frame("tail_candidates", "male")["squared_error"]
    assert errors.isna().tolist() == [False, True]


def test_a_candidate_cannot_pass_for_the_chosen_tail(tmp_path):
    with pytest.raises(InputError, match="is taken"):
        variant(tmp_path, **{'candidates.tail."[chosen]"': 'method = "gompertz"'})


def test_the_chart_shows_the_model_on_its_support(tmp_path):
    points, line = variant(tmp_path).charts("tail", "male")[0].series[:2]
    assert list(line.x) == list(range(80, 121))
    assert line.y[:11] == pytest.approx(list(points.y[points.x.between(80, 90)]), rel=0.02)


def test_candidates_may_all_fail_and_need_no_chosen_tail(tmp_path):
    broken = {"candidates.tail.broken": CANDIDATES["candidates.tail.broken"]}
    study = variant(tmp_path, tail=None, **broken)
    assert study.result("tail_candidates", "male").figures["candidates_that_fail"] == 1


@pytest.mark.parametrize(("sex", "at_110"), [("male", 1.0), ("female", 0.8)])
def test_coale_and_kisker_by_their_own_recursion(tmp_path, sex, at_110):
    """Coale and Kisker (1990), Defects in data on old-age mortality in the United States."""
    study = variant(tmp_path, tail='method = "coale-kisker"')
    m = (-np.log(1 - by_age(study, "population_curve", sex))).to_dict()
    k_85 = np.log(m[88] / m[81]) / 7
    slope = -(np.log(m[84] / at_110) + 26 * k_85) / 325
    for age in range(85, 121):
        m[age] = m[age - 1] * np.exp(max(k_85 + (age - 85) * slope, 0))
    assert m[110] == pytest.approx(at_110)
    expected = [1 - np.exp(-m[age]) for age in range(85, 121)]
    assert list(by_age(study, "tail", sex)) == pytest.approx(expected, rel=1e-12)


def test_coale_and_kisker_hold_the_force_once_it_stops_growing(tmp_path):
    keys = 'method = "coale-kisker"\nend_force = '
    q = by_age(variant(tmp_path, tail=keys + "0.5"), "tail")
    assert q.is_monotonic_increasing and q[110] <= q[119] == q[120]
    with pytest.raises(MethodError, match="falls at age"):
        variant(tmp_path, tail=keys + "0.25").frame("tail", "male")


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("makeham", {"A": 0.004, "B": 1e-5, "c": 1.11}),
        ("weibull", {"k": 2e-17, "n": 8.1}),
        ("beard", {"B": 6e-6, "c": 1.12, "D": 8e-6}),
    ],
)
def test_a_law_as_a_tail_continues_the_law_behind_the_curve(tmp_path, name, parameters):
    law, people = law_named(name, parameters), simulated_population(95).query("age > 0")
    files = {"population": people.assign(q=law.rates(people["age"]))}
    keys = f'method = "{name}"\nsupport = [70, 95]'
    study = variant(tmp_path, files=files, tail=keys, **ONLY_POPULATION)
    assert list(by_age(study, "tail")) == pytest.approx(law.rates(range(96, 121)), rel=1e-5)


def test_a_tail_that_starts_below_its_support_warns(tmp_path):
    study = variant(tmp_path, tail='method = "kannisto"\nsupport = [80, 90]\nfrom_age = 9')
    assert "from age 9, but was fitted only from 80" in failed(study, "tail")["tail_support"]

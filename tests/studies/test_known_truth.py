"""A table is near the truth, or the run says why not. benchmarks/ does this for many more seeds."""

from dataclasses import replace

import pytest

from tests.studies.known_truth import ON_THE_LEVEL, judge, simulate

SEEDS = [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 40))]


@pytest.mark.parametrize("seed", SEEDS)
def test_no_table_is_off_without_a_finding_that_names_the_cause(seed, tmp_path):
    assert not judge(simulate(seed), tmp_path / "study").unexplained


def soundly_derived(seed):
    study = simulate(seed)
    ages = study.experience["age"]
    kept = ("risk", "periods", "experience", "margins", "generations")
    settings = {key: study.settings[key] for key in kept} | {
        "graduation": {
            "method": "penalised-likelihood",
            "ages": [int(ages.min()), int(ages.max())],
        },
        "tail": {"method": "kannisto"},
        "trend": {"method": "given", "factor": study.truth.trend},
    }
    return replace(study, settings=settings)


@pytest.mark.slow
def test_sound_settings_give_the_truth_and_are_seldom_warned_of(tmp_path):
    """Else the property above could hold only because every table is refused or warned of."""
    outcomes = [judge(soundly_derived(seed), tmp_path / str(seed)) for seed in range(20)]
    assert not [outcome for outcome in outcomes if outcome.refusal or outcome.misses]
    assert sum(bool(outcome.failed & ON_THE_LEVEL) for outcome in outcomes) <= 2


def test_a_table_that_is_off_is_seen_to_be(tmp_path):
    study = soundly_derived(2)
    wrong = replace(study, truth=replace(study.truth, share_at_40=2 * study.truth.share_at_40))
    assert judge(wrong, tmp_path / "study").unexplained

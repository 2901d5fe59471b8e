"""The definitions as Dagster sees them, and runs that Dagster starts without the planner."""

import re

import dagster as dg
import pytest

from mortality_assets.orchestration.definitions import build_definitions
from mortality_assets.orchestration.instance import open_instance
from mortality_assets.orchestration.io_manager import ParquetIOManager
from mortality_assets.study.examples import examples
from tests.small_study import write_study
from tests.support import assert_equals_cold_build, edit

CHAIN = {
    "experience": {"experience_data"},
    "raw_rates": {"experience"},
    "graduated_rates": {"raw_rates", "settings_graduation"},
    "population_curve": {"population_data", "settings_population"},
    "tail": {"population_curve", "settings_tail"},
    "second_order_table": {"graduated_rates", "population_curve", "tail", "settings_splice"},
    "trend_factors": {"settings_trend"},
    "margins": {"second_order_table", "settings_margins"},
    "first_order_table": {"second_order_table", "margins"},
    "generation_table": {"second_order_table", "first_order_table", "trend_factors"},
}


def test_the_examples_load_side_by_side_with_lineage_and_documentation():
    definitions = build_definitions()
    dg.Definitions.validate_loadable(definitions)
    specs = {tuple(spec.key.path): spec for spec in definitions.resolve_all_asset_specs()}
    assert {study for study, _ in specs} == set(examples())
    for asset, parents in CHAIN.items():
        assert {dep.asset_key.path[1] for dep in specs["dav2008t", asset].deps} >= parents
    for (study, _), spec in specs.items():
        assert spec.description
        assert spec.code_version
        assert spec.group_name.startswith(study.replace("-", "_"))
        assert spec.partitions_def.partition_dimension_names == ["period", "sex"]
        assert spec.metadata["dagster/column_schema"].columns


def test_a_faulty_study_keeps_its_refresh_job_and_spoils_no_other(tmp_path):
    folder = write_study(tmp_path / "2024 Tafel für Männer")
    edit(folder / "study.toml", "smoothing", "smothing")
    definitions = build_definitions([folder, "dav2008t"])
    dg.Definitions.validate_loadable(definitions)
    assert {spec.key.path[0] for spec in definitions.resolve_all_asset_specs()} == {"dav2008t"}
    assert len(definitions.sensors) == 2


def latest_metadata(home, asset):
    with open_instance(home) as instance:
        event = instance.get_latest_materialization_event(dg.AssetKey(["small", asset]))
    return {key: entry.value for key, entry in event.asset_materialization.metadata.items()}


@pytest.mark.parametrize("asset", ["graduated_rates", "tail", "second_order_table", "margins"])
def test_a_partition_shows_its_settings_a_preview_and_a_chart(small, home, asset):
    metadata = latest_metadata(home, asset)
    chart = next(value for key, value in metadata.items() if key.startswith("chart"))
    assert chart.startswith("![chart](data:image/svg+xml;base64,")
    assert metadata["preview"].startswith("| age |")
    assert "| setting | value |" in metadata["settings in effect"]


def test_a_reason_stays_text_in_the_ui(small, rerun, home):
    edit(small / "study.toml", "Smooth enough.", "<img src=x> ![a](b) | *c*")
    rerun()
    (line,) = [
        x
        for x in latest_metadata(home, "settings_graduation")["settings"].split("\n")
        if "img" in x
    ]
    assert not re.search(r"[<\[(*]", re.sub(r"\\.", "", line))
    assert re.sub(r"\\(.)", r"\1", line) == "| reason | <img src=x> ![a](b) | *c* |"


def materialise(small, home, partition, assets):
    job = build_definitions([small], home).resolve_job_def("small_assets")
    selection = [dg.AssetKey(["small", asset]) for asset in assets]
    with open_instance(home) as instance:
        return job.execute_in_process(
            instance=instance,
            partition_key=partition,
            asset_selection=selection,
            raise_on_error=False,
        )


@pytest.mark.slow
def test_what_dagster_materialises_the_command_does_not_repeat(small, home, rerun):
    edit(small / "study.toml", "male = 96", "male = 98")
    done = ["settings_tail", "tail", "second_order_table"]
    assert materialise(small, home, "2010-2011|male", done).success
    computed = {(e["asset"], e["period"]) for e in rerun()["computed"] if e["sex"] == "male"}
    assert ("first_order_table", "2010-2011") in computed
    assert {period for asset, period in computed if asset in done} == {"2011-2012"}
    assert_equals_cold_build(small, home)


def test_a_missing_input_is_named(small, home):
    (home / "assets" / "small" / "second_order_table" / "2010-2011" / "female.parquet").unlink()
    result = materialise(small, home, "2010-2011|male", ["margins"])
    message = result.get_step_failure_events()[0].step_failure_data.error.message
    assert "needs second_order_table for female 2010-2011" in message


def test_a_users_own_asset_can_read_a_table(small, home):
    key = dg.AssetKey(["small", "first_order_table"])
    (table,) = [a for a in build_definitions([small], home).assets if key in a.keys]

    @dg.asset(ins={"rates": dg.AssetIn(key)})
    def mine(rates):
        return rates.groupby(["period", "sex"]).size().tolist()

    with open_instance(home) as instance:
        resources = {"small_parquet": ParquetIOManager(home), "small_workbench": object()}
        result = dg.materialize(
            [table, mine], selection=[mine], resources=resources, instance=instance
        )
    assert result.output_for_node("mine") == [111] * 4

"""The definitions as Dagster sees them."""

import re
from pathlib import Path

import dagster as dg
import pytest
import yaml

from mortality_assets.derivation.store import Store
from mortality_assets.derivation.stored import StoredResults
from mortality_assets.derivation.study import open_study, unread_study
from mortality_assets.derivation.task import Action, Task
from mortality_assets.orchestration.definitions import build_definitions
from mortality_assets.orchestration.instance import open_instance
from mortality_assets.orchestration.io_manager import ParquetIOManager
from mortality_assets.orchestration.metadata import partition_metadata
from mortality_assets.orchestration.runs import LOCATION
from mortality_assets.stages.chain import CHAIN as SEVEN
from mortality_assets.stages.result import Node
from mortality_assets.study.examples import examples
from tests.small_study import write_study
from tests.support import MALE, ROOT, append, edit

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


@pytest.mark.slow
def test_the_examples_load_side_by_side_with_lineage_and_documentation():
    definitions = build_definitions()
    dg.Definitions.validate_loadable(definitions)
    specs = {
        (spec.key.path[0], "/".join(spec.key.path[1:])): spec
        for spec in definitions.resolve_all_asset_specs()
    }
    assert {study for study, _ in specs} == set(examples())
    for asset, parents in CHAIN.items():
        assert {dep.asset_key.path[1] for dep in specs["dav2008t", asset].deps} >= parents
    for (study, _), spec in specs.items():
        assert spec.description
        assert spec.code_version
        assert spec.group_name.startswith(study.replace("-", "_"))
        assert spec.partitions_def.partition_dimension_names == ["period", "sex"]
        assert spec.metadata["dagster/column_schema"].columns
        assert spec.kinds
        links = spec.metadata["dagster/code_references"].code_references
        assert links
        assert all(Path(link.file_path).is_file() for link in links)
    assert {asset for (_, asset), s in specs.items() if s.group_name == "dav2008t"} == set(SEVEN)
    links = specs["dav2008t", "graduated_rates"].metadata["dagster/code_references"].code_references
    assert [Path(link.file_path).stem for link in links] == [
        "graduated_rates",
        "whittaker_henderson",
    ]


def test_every_need_can_be_reached_along_the_edges(home):
    graph = open_study("dav2008t", home).graph
    assets = build_definitions(["dav2008t"], home).resolve_asset_graph()
    for node in graph.nodes(MALE.period):
        before = dg.AssetSelection.assets(f"dav2008t/{node.asset}").upstream().resolve(assets)
        assert {"/".join(key.path[1:]) for key in before} == {n.asset for n in graph.upstream(node)}


def test_the_checkouts_workspace_names_the_location_of_the_commands_runs():
    workspace = yaml.safe_load((ROOT / "workspace.yaml").read_text())
    assert workspace == {"load_from": [{"python_module": LOCATION}]}


def test_a_faulty_study_keeps_its_refresh_job_and_spoils_no_other(tmp_path):
    folder = write_study(tmp_path / "2024 Tafel für Männer")
    edit(folder / "study.toml", "smoothing", "smothing")
    definitions = build_definitions([folder, "dav2008t"])
    dg.Definitions.validate_loadable(definitions)
    assert {spec.key.path[0] for spec in definitions.resolve_all_asset_specs()} == {"dav2008t"}
    assert len(definitions.sensors) == 2


@pytest.mark.parametrize(
    "cron", ["0 6 30 2 *", "0 6 31 4,6 *", "0 6 1 3 * 0", "@yearly", "R 6 * * *"]
)
def test_a_cron_date_that_never_comes_stops_no_other_study(tmp_path, mortality, cron):
    folder = write_study(tmp_path / "small")
    append(folder, f'[refresh]\ncron = "{cron}"')
    outcome = mortality("status", folder)
    assert (outcome.status, "refresh.cron" in outcome.err) == (2, True)
    definitions = build_definitions([folder, "dav2008t"])
    dg.Definitions.validate_loadable(definitions)
    assert {schedule.cron_schedule for schedule in definitions.schedules} == {"0 6 1 3 *"}


def latest_metadata(home, asset):
    with open_instance(home) as instance:
        event = instance.get_latest_materialization_event(dg.AssetKey(["small", asset]))
    return {key: entry.value for key, entry in event.asset_materialization.metadata.items()}


@pytest.mark.parametrize(
    "asset", ["graduated_rates", "tail", "second_order_table", "first_order_table"]
)
@pytest.mark.slow
def test_a_partition_shows_its_settings_a_preview_and_a_chart(small, home, asset):
    metadata = latest_metadata(home, asset)
    chart = next(value for key, value in metadata.items() if key.startswith("chart"))
    assert chart.startswith("![chart](data:image/svg+xml;base64,")
    assert metadata["preview"].startswith("| age |")
    assert "| setting | value |" in metadata["settings in effect"]


@pytest.mark.slow
def test_settings_show_their_reason_and_the_change_its_totals(small, home):
    assert latest_metadata(home, "settings_graduation")["reason"] == "Smooth enough."
    header, _, *rows = latest_metadata(home, "change")["preview"].replace("\\", "").split("\n")
    assert header.startswith("| figure | before | after | change |")
    before, after, change = next(r for r in rows if "at 65" in r).split(" | ")[1:4]
    assert float(change) == pytest.approx(float(after) - float(before), abs=1e-4)
    assert float(change) != 0


def test_a_segment_is_a_group_with_edges_to_what_it_shares():
    specs = build_definitions(["dav2008t"]).resolve_all_asset_specs()
    groups = {spec.key: spec.group_name for spec in specs}
    own = [spec for spec in specs if spec.group_name == "dav2008t_own_experience"]
    assert {spec.key.path[-1] for spec in own} == {"first_order_table", "generation_table"}
    shared = {
        d.asset_key.path[-1] for s in own for d in s.deps if groups[d.asset_key] == "dav2008t"
    }
    assert shared == {"second_order_table", "trend_factors"}


def test_a_users_words_stay_text_in_the_ui(tmp_path, home):
    small, words = write_study(tmp_path / "small", [2010, 2011]), "<img src=x> ![a](b) | *c*"
    edit(small / "study.toml", '"population.csv"', f'"{words}"\nreason = "{words}"')
    node = Node("settings_population", MALE)
    study = unread_study(small, home, None, MALE)
    stored = StoredResults(study, Store(home, "small"))
    shown = partition_metadata(Task(node, Action.READ, "new"), study.read(node), stored)
    (line,) = [line for line in shown["settings"].value.split("\n") if "img" in line]
    assert not re.search(r"[<\[(*]", re.sub(r"\\.", "", line))
    assert re.sub(r"\\(.)", r"\1", line) == f"| file | {words} |"
    assert shown["reason"] == words  # Dagster shows a plain string as it is.


@pytest.mark.slow
def test_a_users_own_asset_can_read_a_table(small, home):
    key = dg.AssetKey(["small", "first_order_table"])
    (table,) = [a for a in build_definitions([small], home).assets if key in a.keys]

    @dg.asset(ins={"rates": dg.AssetIn(key)})
    def mine(rates):
        return rates.groupby(["period", "sex"]).size().tolist()

    with open_instance(home) as instance:
        resources = {"small_parquet": ParquetIOManager(home), "small_study": object()}
        result = dg.materialize(
            [table, mine], selection=[mine], resources=resources, instance=instance
        )
    assert result.output_for_node("mine") == [111] * 4

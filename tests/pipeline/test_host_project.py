"""Studies inside a company's own Dagster project, and studies that name each other."""

from types import SimpleNamespace
from unittest.mock import Mock

import dagster as dg
import pytest

from mortality_assets.derivation.derive import derive
from mortality_assets.derivation.store import Store
from mortality_assets.errors import InputError
from mortality_assets.orchestration.definitions import build_definitions
from mortality_assets.orchestration.instance import open_instance
from mortality_assets.orchestration.internals import QUIET
from tests.small_study import EARLY, LATE, add_deaths, insured, write_study
from tests.support import append, edit

pytestmark = pytest.mark.usefixtures("blank_charts")
TABLE = dg.AssetKey(["small", "first_order_table"])


def one_period(folder):
    write_study(folder, [2010, 2011])
    edit(
        folder / "study.toml",
        "periods = { length = 2, from = 2010 }",
        f'periods = ["{EARLY}"]\nsexes = ["male"]',
    )
    return folder


def parents(definitions, key):
    (spec,) = [spec for spec in definitions.resolve_all_asset_specs() if spec.key == key]
    return {dep.asset_key.to_user_string() for dep in spec.deps}


@pytest.mark.parametrize("executor", [None, dg.multiprocess_executor])
def test_the_hosts_executor_is_left_alone(executor):
    @dg.job
    def theirs():
        pass

    host = dg.Definitions(jobs=[theirs], executor=executor)
    merged = dg.Definitions.merge(host, build_definitions(["dav2008t"]))
    assert merged.executor is executor
    assert (
        merged.resolve_job_def("theirs").executor_def is host.resolve_job_def("theirs").executor_def
    )
    assert merged.resolve_job_def("dav2008t_assets").executor_def.name == "in_process"


@pytest.mark.slow
def test_one_run_delivers_the_data_derives_the_table_and_uses_it(tmp_path, home):
    small = one_period(tmp_path / "small")
    (small / "insured.csv").unlink()

    @dg.asset(key=["warehouse", "policies"])
    def policies():
        insured([2010, 2011]).to_csv(small / "insured.csv", index=False)

    @dg.asset(ins={"rates": dg.AssetIn(TABLE)})
    def tariff(rates):
        return rates["q"].tolist()

    everything = dg.define_asset_job("everything", dg.AssetSelection.assets(tariff).upstream())
    ours = build_definitions([small], home, upstream={"small/experience_data": policies.key})
    merged = dg.Definitions.merge(dg.Definitions([policies, tariff], jobs=[everything]), ours)
    dg.Definitions.validate_loadable(merged)
    assert "warehouse/policies" in parents(merged, dg.AssetKey(["small", "experience_data"]))
    with dg.DagsterInstance.ephemeral(str(tmp_path)) as instance:
        job = merged.resolve_job_def("everything")
        result = job.execute_in_process(QUIET, instance, f"{EARLY}|male")
    assert (
        result.output_for_node("tariff") == derive(small).frame("first_order_table")["q"].tolist()
    )


@pytest.mark.parametrize(
    ("name", "expected"),
    [("dav2008t/experience", "Did you mean 'experience_data'"), ("experience_data", "STUDY/INPUT")],
)
def test_a_wrong_input_is_refused(name, expected):
    with pytest.raises(InputError, match=expected):
        build_definitions(["dav2008t"], upstream={name: "policies"})


def test_a_study_as_a_component(tmp_path, monkeypatch):
    folder = tmp_path / "their_project" / "defs" / "tables"
    one_period(folder / "small")
    for package in (folder.parent, folder.parent.parent):
        (package / "__init__.py").touch()
    (folder / "defs.yaml").write_text(
        "type: mortality_assets.StudyComponent\n"
        "attributes:\n  study: small\n  upstream:\n    experience_data: warehouse/policies\n"
    )
    (tmp_path / "pyproject.toml").write_text(
        '[tool.dg]\ndirectory_type = "project"\n[tool.dg.project]\nroot_module = "their_project"\n'
    )
    monkeypatch.syspath_prepend(tmp_path)
    definitions = dg.load_from_defs_folder(path_within_project=tmp_path)
    dg.Definitions.validate_loadable(definitions)
    assert "warehouse/policies" in parents(definitions, dg.AssetKey(["small", "experience_data"]))
    assert [sensor.name for sensor in definitions.sensors] == ["small_deliveries"]
    one_period(folder / "other")
    edit(folder / "defs.yaml", "study: small", "study: [small, other]")
    with pytest.raises(Exception, match=r"defs\.yaml|STUDY/INPUT") as refused:
        dg.load_from_defs_folder(path_within_project=tmp_path)
    assert "STUDY/INPUT" in str(refused.value.__cause__ or refused.value)


def test_an_asset_of_the_host_learns_that_rows_are_out_of_date(small, home):
    keys = [f"{LATE}|female", f"{LATE}|male"]
    context = SimpleNamespace(asset_key=TABLE, asset_partition_keys=keys, log=Mock())
    manager = build_definitions([small], home).resources["small_parquet"]
    assert manager.load_input(context).attrs["outdated"] == []
    add_deaths(small, "female", 2012, 50)
    told = manager.load_input(context).attrs["outdated"]
    assert "female" in told[0] and "insured.csv changed" in told[0]
    context.log.warning.assert_any_call(told[0])


@pytest.fixture
def pair(tmp_path):
    """A study, and one that has its table in force."""
    small, later = one_period(tmp_path / "small"), one_period(tmp_path / "later")
    append(later, '[in_force]\ntable = "../small"')
    return small, later


def test_a_study_has_an_edge_to_the_one_that_it_names_if_that_is_loaded(pair):
    small, later = pair
    in_force = dg.AssetKey(["later", "table_in_force"])
    assert parents(build_definitions([later]), in_force) == {"later/settings_in_force"}
    both = build_definitions([later, small])
    dg.Definitions.validate_loadable(both)
    assert "small/first_order_table" in parents(both, in_force)
    append(small, '[in_force]\ntable = "../later"')
    dg.Definitions.validate_loadable(build_definitions([later, small]))


@pytest.mark.slow
@pytest.mark.parametrize("by", ["command", "job"])
def test_the_named_study_is_refreshed_first(pair, home, mortality, by):
    small, later = pair
    if by == "command":
        assert mortality("run", later, small).status == 0
    else:
        job = build_definitions([later, small], home).resolve_job_def("later_refresh")
        with open_instance(home) as instance:
            assert job.execute_in_process(instance=instance).success
    first, second = Store(home, "small"), Store(home, "later")
    table, used = (
        first.load(first.node("first_order_table")),
        second.load(second.node("table_in_force")),
    )
    assert table.record.time < used.record.time
    assert used.frame["q"].tolist() == table.frame["q"].tolist()

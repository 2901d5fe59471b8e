import pandas as pd

from mortality_assets.cli.summary import print_findings
from mortality_assets.derivation.planner import Plan, plan
from mortality_assets.derivation.store import Store
from mortality_assets.derivation.study import open_study
from mortality_assets.derivation.task import Action, Task
from mortality_assets.model.basis import Basis
from mortality_assets.model.partition import Partition, Period
from mortality_assets.publish.key_figures import expectations, key_figures
from mortality_assets.stages.result import Finding, Node, Result


def test_new_findings_come_before_old_ones_and_accepted_ones_last(capsys):
    node = Node("margins", Partition("male", Period(2001, 2004)))
    accepted = Finding("known", False, "warning", "Known.", reason="As published.")
    old, new = (Finding(name, False, "warning", "Look.") for name in ("earlier", "fresh"))
    task = Task(node, Action.COMPUTE, "", findings=(accepted, old, new))

    print_findings(Plan({node: task}, stored_findings={node: (old,)}))

    head, *lines = (line.strip() for line in capsys.readouterr().out.splitlines())
    assert head == "Findings: 2 in 3 checks, and 1 accepted"
    assert [line.split(",")[0] for line in lines] == [
        "new warning: fresh",
        "warning: earlier",
        "accepted: known: As published.",
    ]


def test_the_key_figures_state_the_basis_and_whose_life_expectancy_it_is(built):
    study, store = open_study(built.folder, built.home), Store(built.home, "invented")
    latest = study.graph.periods[-1]
    text = "\n".join(key_figures(study.graph, plan(study, store, [latest]), store, latest))
    assert "Basis: deaths, base year 2014" in text and "period life expectancy" in text


def test_only_a_closed_table_of_deaths_has_a_life_expectancy():
    frame = pd.DataFrame({"age": [60, 61], "q": [0.5, 1.0]})
    assert expectations(Result(frame)) == {60: 1.0, 61: 0.5}
    assert expectations(Result(frame, basis=Basis("lapse"))) == {}
    assert expectations(Result(frame.head(1))) == {}

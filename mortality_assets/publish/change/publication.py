"""The publication ``change``: this period's first-order table against the previous one's."""

from dataclasses import replace

import pandas as pd

from mortality_assets.message import say
from mortality_assets.model.partition import Sex
from mortality_assets.publish.change import views
from mortality_assets.publish.change.hybrid import Side
from mortality_assets.publish.change.split import COLUMNS, Change, split, tables_of, yardstick_of
from mortality_assets.publish.change.summary import summary
from mortality_assets.stages.chart import Chart
from mortality_assets.stages.contract import Given, Publication
from mortality_assets.stages.interest import interest_figure
from mortality_assets.stages.result import Result


def compute(given: Given) -> Result:
    sex, period = given.partition
    previous = given.previous()
    if previous is None:
        return Result(Change({}, {}).to_frame())
    before = Side.of(previous.partition.period, given.results)
    change = compared(before, Side.of(period, given.results), sex, str(before.period))
    earlier = {origin for result in before.results.values() for origin in result.origins}
    return replace(change, origins=tuple(sorted(earlier))) if change.figures else change


def compared(before: Side, after: Side, sex: Sex, called: str) -> Result:
    """``called`` is the earlier side's period, or a message that names it."""
    yardstick = yardstick_of(after, sex, tables_of(after, sex, 1, None))
    frame = split(before, after, sex, yardstick).to_frame()
    if frame.empty:
        return Result(frame)
    row = views.headline(frame)
    figures = {
        "previous_period": called,
        "interest": interest_figure(yardstick.interest),
        f"change_in_{row['measure']}_at_{row['age']}": row["change"],
        "by_cause": {cause: row[cause] for cause in views.causes_in(frame)},
    }
    if pd.notna(row["level"]):
        figures |= {name: row[name] for name in views.LEVEL_AND_TREND}
    return Result(frame, figures)


def charts(_given: Given, result: Result) -> list[Chart]:
    return views.charts(result.frame)


#: Its needs are all that a study's tables rest on, in this period and in the one before.
CHANGE = Publication(
    name="change",
    title=say("What has changed"),
    group="publications",
    description=say(
        "The first-order table against that of the previous period: by age, in life expectancy "
        "and in the model points' values."
    )
    + " "
    + views.HOW,
    columns=COLUMNS,
    needs=(),
    compute=compute,
    charts=charts,
    summary=summary,
    reads_records=False,
)

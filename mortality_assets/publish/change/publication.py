"""The publication ``change``: this period's first-order table against the previous one's."""

from mortality_assets.publish.change import views
from mortality_assets.publish.change.hybrid import Side
from mortality_assets.publish.change.split import Change, split, tables_of, yardstick_of
from mortality_assets.stages.chart import Chart
from mortality_assets.stages.contract import Given
from mortality_assets.stages.result import Result


def compute(given: Given) -> Result:
    sex, period = given.partition
    previous = given.previous()
    if previous is None:
        return Result(Change({}, {}).to_frame())
    before = Side.of(previous.partition.period, given.results)
    after = Side.of(period, given.results)
    yardstick = yardstick_of(after, sex, tables_of(after, sex, 1, None))
    frame = split(before, after, sex, yardstick).to_frame()
    if frame.empty:
        return Result(frame)
    row = views.headline(frame)
    figures = {
        "previous_period": str(before.period),
        "interest": yardstick.settings.interest,
        f"change_in_{row['measure']}_at_{row['age']}": row["change"],
        "by_cause": {cause: row[cause] for cause in views.causes_in(frame)},
    }
    return Result(frame, figures)


def charts(_given: Given, result: Result) -> list[Chart]:
    return views.charts(result.frame)

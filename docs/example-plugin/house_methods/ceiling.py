"""A house rule on the first-order table."""

import pandas as pd

from mortality_assets.plugin_api import Rule, Verdict, check, say


@check("No rate lies above the limit.", Rule(limit=0.5, ages=(0, 100)), on=["first_order_table"])
def rates_below_ceiling(result: pd.DataFrame, rule: Rule) -> Verdict:
    highest = result["q"][result["age"].between(*rule.ages)].max()
    return Verdict(highest <= rule.limit, say("The highest rate is {q:.3f}.", q=highest))

"""From the settings of a graduation to its fit."""

import pandas as pd

from mortality_assets.methods.graduation import Graduation, whittaker_henderson
from mortality_assets.study.graduation import GraduationSettings, WhittakerHenderson


def graduate(observed: pd.DataFrame, settings: GraduationSettings) -> Graduation:
    ages = observed["age"][observed["q"].notna()]
    first, last = settings.ages or (ages.min(), ages.max())
    rows = observed.set_index("age").reindex(range(first, last + 1))
    if isinstance(settings, WhittakerHenderson):
        weights = rows["exposure"] if settings.weights == "exposure" else None
        return whittaker_henderson(
            rows.index, rows["q"], weights, order=settings.order, smoothing=settings.smoothing
        )
    return Graduation(rows.index.to_numpy(), rows["q"], rows["q"], rows["q"].count())

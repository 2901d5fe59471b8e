"""The second-order table: the splice and the tail."""

from mortality_assets.errors import InputError
from mortality_assets.stages.contract import Asset
from mortality_assets.stages.table.second_order import second_order_stage
from mortality_assets.stages.table.tail import tail_stage
from mortality_assets.stages.table.tail_candidates import tail_candidates as compared_tails
from mortality_assets.study.settings import Settings


def declare(settings: Settings) -> list[Asset]:
    has_candidates = bool(settings.candidates and settings.candidates.tail)
    if settings.base_table is not None:
        if has_candidates:
            raise InputError("[candidates.tail] has no use beside [base_table]. Remove it.")
        return []
    if settings.splice is not None:
        if settings.experience is None:
            raise InputError("[splice] needs insured rates. Add [experience], or remove [splice].")
        if settings.population is None and settings.splice.level_shift:
            raise InputError(
                "splice.level_shift scales a [population]. Add one, or remove the key."
            )
        if settings.population is None and settings.splice.insured_ages == "closest":
            raise InputError(
                'splice.insured_ages = "closest" needs a [population] to compare with. '
                "Add one, give the ages, or remove [splice]."
            )
    assets: list[Asset] = [tail_stage(settings, settings.tail)] if settings.tail else []
    assets.append(second_order_stage(settings))
    if has_candidates:
        assets.append(compared_tails)
    return assets

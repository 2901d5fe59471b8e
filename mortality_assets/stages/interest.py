"""The source of a section's spot rates, and the interest that a stage takes from it."""

from collections.abc import Sequence
from functools import partial

from mortality_assets.errors import InputError
from mortality_assets.files import Location, locate
from mortality_assets.message import Message, say
from mortality_assets.model.interest import Interest, SpotRates
from mortality_assets.model.partition import Partition
from mortality_assets.sources.spot_rates import spot_rates_in
from mortality_assets.stages.chart import Chart, Series
from mortality_assets.stages.contract import Asset, Bound, Inputs, Source
from mortality_assets.stages.files_used import files_used, keeping_remarks
from mortality_assets.stages.result import Result
from mortality_assets.study.interest import SpotRatesFile
from mortality_assets.study.reading import Reading


def interest_of(setting: float | SpotRatesFile, spot_rates: Result | None) -> Interest:
    """``spot_rates`` is the result of the section's ``spot_rates_source``."""
    if isinstance(setting, SpotRatesFile):
        assert spot_rates is not None
        return SpotRates.from_frame(spot_rates.frame)
    return setting


def interest_figure(interest: Interest) -> float | Message:
    """For a result's figures."""
    return say("spot rates") if isinstance(interest, SpotRates) else interest


def interest_words(interest: Interest) -> Message:
    """To follow "at" in a sentence."""
    if isinstance(interest, SpotRates):
        return say("the given spot rates")
    return say("{rate:.2%} interest", rate=interest)


@keeping_remarks
def read_curve(files: Sequence[Location], reading: Reading) -> Result:
    return Result(spot_rates_in(files[0], reading).to_frame())


def _read(named: SpotRatesFile, inputs: Inputs, _partition: Partition) -> Result:
    files = locate(named.file or (), inputs.folder)
    if len(files) != 1:
        raise InputError('interest: name one file of spot rates, as in interest = "curve.csv".')
    return inputs.read(read_curve, files, named.reading())


def _charts(result: Result) -> list[Chart]:
    curve = Series(say("Spot rate"), result.frame["term"], result.frame["rate"], "points")
    return [Chart(say("Spot rates"), [curve], say("Term"), say("Spot rate"), "percent")]


def spot_rates_source(name: str, section: str, setting: float | SpotRatesFile) -> list[Asset]:
    """The asset that reads a section's ``interest``, if that names a file."""
    if not isinstance(setting, SpotRatesFile):
        return []
    source = Source(
        name=name,
        group="inputs",
        title=say("Spot rates"),
        description=say("The yearly spot rates r: a payment at time t has the factor (1 + r)^−t."),
        columns={"term": "The term in years", "rate": "The spot rate"},
        read=partial(_read, setting),
        section=section,
        files=setting.file,
        checks=[files_used],
        charts=Bound(_charts),
        on_demand=True,
    )
    return [source]

"""``mortality graduate``."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from mortality_assets.cli import experience_options as shared
from mortality_assets.cli.options import Format, FormatOption, PeriodOption, SexOption, pair_of
from mortality_assets.cli.set_option import SetOption, naming_the_flag
from mortality_assets.errors import InputError

if TYPE_CHECKING:
    from mortality_assets.study.graduation import GraduationMethod

_METHODS = (
    "whittaker-henderson, penalised-likelihood, moving-average, spline, none, or a law "
    "such as gompertz, makeham, perks, heligman-pollard or gm."
)
_WEIGHTS = (
    "exposure or equal (Whittaker-Henderson); plain or spencer (average); numbers with commas "
    "for either; equal, poisson, binomial or relative (least squares)."
)


@naming_the_flag()
def command(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Exposure and deaths, or policy records.")
    ],
    method: Annotated[str, typer.Option(help=_METHODS)] = "whittaker-henderson",
    ages: Annotated[
        str | None,
        typer.Option(help="The ages to graduate, such as 15-75. Default: all with data."),
    ] = None,
    order: Annotated[
        int | None,
        typer.Option(
            help="The order of the differences. Default: 3, or 2 for penalised-likelihood."
        ),
    ] = None,
    smoothing: Annotated[
        float | None,
        typer.Option(
            help="The weight of smoothness. Default: 0.5, or estimated for penalised-likelihood."
        ),
    ] = None,
    weights: Annotated[str | None, typer.Option(help=_WEIGHTS)] = None,
    window: Annotated[int | None, typer.Option(help="Ages in a plain average. Default: 5.")] = None,
    bound: Annotated[
        float | None,
        typer.Option(help="How far a spline may leave the data. Default: the number of ages."),
    ] = None,
    fit: Annotated[str | None, typer.Option(help="likelihood (default) or least-squares.")] = None,
    terms: Annotated[
        str | None, typer.Option(metavar="R,S", help="The terms of the law gm. Default: 1,3.")
    ] = None,
    extend_to: Annotated[str | None, typer.Option(help="Ages to evaluate a law at.")] = None,
    by: Annotated[
        str | None,
        typer.Option(help="year, policy_year or duration: a penalised likelihood surface."),
    ] = None,
    exposure: Annotated[
        str | None, typer.Option(help="The kind of exposure in the file: initial or central.")
    ] = None,
    sex: SexOption = None,
    period: PeriodOption = None,
    assignments: SetOption = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Graduate a file's raw rates. The diagnostics and tests go to standard error."""
    import pandas as pd

    from mortality_assets.cli.output import note, print_frame, progress_bar
    from mortality_assets.model.partition import Period
    from mortality_assets.sources.records.read import Means
    from mortality_assets.stages.experience.from_files import cells_from_files
    from mortality_assets.stages.graduation.from_files import graduate_each_sex

    keys: dict[str, Any] = {"order": order, "smoothing": smoothing, "weights": _weights(weights)}
    keys |= {"window": window, "bound": bound, "fit": fit, "by": by}
    keys |= {"ages": pair_of("ages", ages), "extend_to": pair_of("extend-to", extend_to)}
    keys |= dict(zip("rs", pair_of("terms", terms, "1,3") or (), strict=False))
    graduation = _settings(method, keys)
    reading = shared.experience_settings(assignments, file=files, exposure=exposure, by=by)
    years = None if period is None else Period.parse(period)
    with progress_bar() as progress:
        found = cells_from_files(reading, years, Means(progress=progress))
    shared.report_on(found)
    fits = graduate_each_sex(found, reading, graduation, sex)
    print_frame(pd.concat([one.frame for one in fits]), form)
    for one in fits:
        note("\n".join(one.summary))


def _weights(text: str | None) -> str | list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        return text


def _settings(method: str, keys: dict[str, Any]) -> "GraduationMethod":
    from pydantic import TypeAdapter, ValidationError

    from mortality_assets.study.graduation import GraduationSettings
    from mortality_assets.study.messages import describe

    document = {"method": method} | {key: value for key, value in keys.items() if value is not None}
    try:
        return TypeAdapter["GraduationMethod"](GraduationSettings).validate_python(document)
    except ValidationError as failure:
        for error in failure.errors():
            if error["type"] == "extra_forbidden":
                key = str(error["loc"][-1])
                option = "terms" if key in ("r", "s") else key.replace("_", "-")
                raise InputError(
                    f"--{option} does not apply to {method}. Remove it, or change --method."
                ) from None
        raise InputError("\n".join(describe(failure, document, []))) from None

"""Draws each chart once, though the UI and the report both show it, and later runs again."""

import base64
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from importlib import metadata

import numpy as np

from mortality_assets.derivation.code_version import code_version
from mortality_assets.derivation.file_cache import FileCache
from mortality_assets.publish.charts import svg
from mortality_assets.publish.drawing.frame import ALONE, Frame
from mortality_assets.stages.chart import Chart
from mortality_assets.stages.result import digest

_MOST_KEPT = 256

_kept: dict[str, str] = {}
_cache: ContextVar[FileCache | None] = ContextVar("cache", default=None)


@contextmanager
def charts_kept_in(files: FileCache) -> Iterator[None]:
    token = _cache.set(files)
    try:
        yield
    finally:
        _cache.reset(token)


@cache
def _drawing_code() -> tuple[str, str]:
    return code_version(cached_svg), metadata.version("matplotlib")


def content_of(chart: Chart, frame: Frame = ALONE) -> str:
    parts = [*chart.series, *([chart.surface] if chart.surface else [])]
    values = [[np.asarray(v).tolist() for v in vars(part).values()] for part in parts]
    rest = [str(v) for k, v in vars(chart).items() if k not in ("series", "surface")]
    return repr((values, rest, frame))


def cached_svg(chart: Chart, frame: Frame = ALONE) -> str:
    key = digest(content_of(chart, frame))
    files = _cache.get()
    if files is None:
        return _drawn(key, chart, frame)
    return files.text(digest(key, _drawing_code()), lambda: _drawn(key, chart, frame))


def _drawn(key: str, chart: Chart, frame: Frame) -> str:
    _kept[key] = drawn = _kept.pop(key, None) or svg(chart, frame)
    if len(_kept) > _MOST_KEPT:
        del _kept[next(iter(_kept))]
    return drawn


def as_uri(image: str) -> str:
    """An SVG image, in which as an ``img`` nothing can run or clash with the page."""
    return f"data:image/svg+xml;base64,{base64.b64encode(image.encode()).decode()}"


def data_uri(chart: Chart) -> str:
    return as_uri(cached_svg(chart))

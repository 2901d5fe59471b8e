"""Draws each chart once, and on another core while this one records a run."""

import base64
from collections.abc import Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from mortality_assets.processes import worker_pool
from mortality_assets.publish.charts import svg
from mortality_assets.stages.chart import Chart

_MOST_KEPT = 128
#: A worker takes about as long to start as so many charts take to draw.
CHARTS_WORTH_A_WORKER = 10

_kept: dict[str, str] = {}
_under_way: dict[str, Future[str]] = {}


def _content(chart: Chart) -> str:
    parts = [*chart.series, *([chart.surface] if chart.surface else [])]
    values = [[np.asarray(v).tolist() for v in vars(part).values()] for part in parts]
    rest = [repr(v) for k, v in vars(chart).items() if k not in ("series", "surface")]
    return repr((values, rest))


def _in_numpy(chart: Chart) -> Chart:
    """Spares the worker the import of pandas."""

    def plain(part: Any) -> Any:
        arrays = {name: np.asarray(v) for name, v in vars(part).items() if np.ndim(v)}
        return replace(part, **arrays)

    series = [plain(series) for series in chart.series]
    return replace(chart, series=series, surface=chart.surface and plain(chart.surface))


def cached_svg(chart: Chart) -> str:
    content = _content(chart)
    drawn = _kept.pop(content, None)
    if drawn is None and content in _under_way:
        with suppress(BrokenExecutor):
            drawn = _under_way[content].result()
    _kept[content] = drawn = drawn or svg(chart)
    if len(_kept) > _MOST_KEPT:
        del _kept[next(iter(_kept))]
    return drawn


def data_uri(chart: Chart) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(cached_svg(chart).encode()).decode()}"


@contextmanager
def drawn_ahead(charts: Iterable[Chart]) -> Iterator[None]:
    """Inside, ``cached_svg`` takes these from a worker, or draws them if the worker is lost."""
    new = {content: chart for chart in charts if (content := _content(chart)) not in _kept}
    if len(new) < CHARTS_WORTH_A_WORKER:
        yield
        return
    with worker_pool(1) as pool:
        try:
            with suppress(BrokenExecutor):
                for content, chart in new.items():
                    _under_way[content] = pool.submit(svg, _in_numpy(chart))
            yield
        finally:
            _under_way.clear()

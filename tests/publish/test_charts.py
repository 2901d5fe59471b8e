import multiprocessing

import numpy as np
import pytest

from mortality_assets.publish import chart_cache, charts
from mortality_assets.stages.chart import Chart, Series


@pytest.fixture
def many(request):
    """Charts that no other test has drawn."""
    return [
        Chart(request.node.name, [Series("q", [1, 2], [1, n])])
        for n in range(chart_cache.CHARTS_WORTH_A_WORKER)
    ]


def test_a_worker_draws_what_this_process_would(many, monkeypatch):
    expected = [charts.svg(chart) for chart in many]
    monkeypatch.delattr(charts, "_render")
    with chart_cache.drawn_ahead(many):
        assert [chart_cache.cached_svg(chart) for chart in many] == expected
    assert len(set(expected)) == len(many)


def test_no_chart_is_lost_with_the_worker(many):
    others = set(multiprocessing.active_children())
    with chart_cache.drawn_ahead(many):
        (worker,) = set(multiprocessing.active_children()) - others
        worker.kill()
        assert chart_cache.cached_svg(many[-1]) == charts.svg(many[-1])


def test_bars_run_from_their_start_by_their_height_and_skip_gaps():
    bars = Series("Part", ["a", "b", "c"], [2.0, np.nan, -3.0], "bars", low=[0.0, 2.0, 2.0])
    (axes,) = charts._figure(Chart("Waterfall", [bars])).axes
    boxes = [path.get_extents().extents for path in axes.collections[0].get_paths()]
    np.testing.assert_allclose(boxes, [[-0.4, 0, 0.4, 2], [1.6, -1, 2.4, 2]])
    low, high = axes.get_ylim()
    assert low <= -1 and high >= 2

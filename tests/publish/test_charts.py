import numpy as np

from mortality_assets.publish import charts
from mortality_assets.publish.drawing.frame import frame_for
from mortality_assets.stages.chart import Chart, Series


def test_bars_run_from_their_start_by_their_height_and_skip_gaps():
    bars = Series("Part", ["a", "b", "c"], [2.0, np.nan, -3.0], "bars", low=[0.0, 2.0, 2.0])
    (axes,) = charts._figure(Chart("Waterfall", [bars])).axes
    boxes = [path.get_extents().extents for path in axes.collections[0].get_paths()]
    np.testing.assert_allclose(boxes, [[-0.4, 0, 0.4, 2], [1.6, -1, 2.4, 2]])
    low, high = axes.get_ylim()
    assert low <= -1 and high >= 2


def test_charts_side_by_side_share_their_scale_and_keep_their_colours():
    def chart(raw, models, top):
        lines = [Series(name, [0, 1], [1, top]) for name in models]
        return Chart("", [Series(raw, [0, 1], [1, 2], "points", role="observed"), *lines])

    names = [f"model {n}" for n in range(18)]
    frame = frame_for([chart("Raw", names[:12], 3), chart("Raw; 2 more", names[6:], 21)])
    assert frame.limits == (0, 22)
    assert frame.colours["Raw"] == frame.colours["Raw; 2 more"]
    assert len({frame.colours[name] for name in names}) == len(names)


def test_gains_and_losses_differ_in_colour():
    bars = Series("", ["a", "b", "c"], [2.0, -1.0, 3.0], "bars", role="change")
    gain, loss, other = map(
        tuple, charts._figure(Chart("", [bars])).axes[0].collections[0].get_facecolor()
    )
    assert gain == other != loss

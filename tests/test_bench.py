import json

import pytest
from matplotlib import pyplot as plt

from fvrelax._bench import CASES, PARTS, run_bench


@pytest.mark.parametrize("threads", [1, 2])
def test_bench_splits_the_cost_of_every_case(threads):
    bench = run_bench([200, 2100], seconds=1e-3, threads=threads)
    timings = json.loads(json.dumps(bench.as_dict(), allow_nan=False))["timings"]
    assert [timing["cells"] for timing in timings] == [200] * len(CASES) + [2100] * len(CASES)
    for timing in timings:
        assert timing["flux"] > 0
        assert sum(timing[part] for part in PARTS) == pytest.approx(timing["total"])
    assert {"IsothermalEuler", "patankar_frozen", "bisection", "2,100"} <= set(str(bench).split())
    figure = bench.plot()
    assert [axes.get_title() for axes in figure.axes] == ["200 cells", "2,100 cells"]
    plt.close(figure)


def test_bench_refuses_a_size_that_is_no_grid():
    with pytest.raises(ValueError, match="cells"):
        run_bench([2])

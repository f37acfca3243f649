"""A line of many items does not stop the warehouse."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from m2m_env.demand.sources import _directions
from m2m_env.demand.task_lists import OrderLog
from tests.helpers import measured


def makespan(folder, rows, **settings):
    (log := folder / "log.csv").write_text("time,sku,qty,direction\n" + "\n".join(rows))
    return measured(tasks=log, max_steps=3000, **settings).measures["makespan"]


@pytest.mark.parametrize("settings", [{}, {"stations": "shared"}, {"density": 0.9}])
def test_it_takes_about_as_long_as_the_same_items_in_ten_lines(tmp_path, settings):
    in_ten = makespan(tmp_path, [f"{time},BOLT,100,out" for time in range(10)], **settings)
    assert makespan(tmp_path, ["0,BOLT,1000,out"], **settings) < 1.1 * in_ten
    assert makespan(tmp_path, ["0,BOLT,1000,in", "1,BOLT,1000,out"], **settings) < 1.4 * in_ten


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(1, 9)), min_size=1, max_size=5), st.integers(1, 12))
def test_its_supply_comes_in_batches_that_each_go_out_before_the_next(lines, batch):
    expected = []
    for missing, in_stock in lines:
        for done in range(0, missing, batch):
            expected += [True] * (size := min(batch, missing - done)) + [False] * size
        expected += [False] * in_stock
    missing, zeros = np.array(lines)[:, 0], np.zeros(len(lines), int)
    log = OrderLog(zeros, zeros.astype(bool), zeros, np.sum(lines, axis=1), ("A",), {}, {}, "log")
    assert _directions(log, missing, batch).tolist() == expected

"""The commands under orders."""

import csv
from pathlib import Path

import pytest

from tests.env.orders.cases import write

SITE = "--layout site.map --set units_per_item=20 --set drop_time=3"
SIZE = f"size {SITE} --measure on-time --target 0.95 --seeds 1 --workers 1"


@pytest.fixture(autouse=True)
def site(m2m):
    write(Path("site.map"), "m2m-map 1", *["e" * 12] * 2, *["." * 12] * 5, "i....o......")


def rows(path):
    with Path(path).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def wave(due, lines=1):
    orders = [
        f"0,{order},S{(lines * order + line) % 16},{due}" for order in range(12) for line in range(lines)
    ]
    return write(Path("log.csv"), "time,order,sku,due", *orders)


def test_run_prints_the_measures_and_writes_the_orders_as_the_log_spells_them(m2m):
    write(Path("log.csv"), "time,order,sku,qty,due", "0,007,A,30,1", "0,007,B,1,1", "5,=1+1,A,2,500")
    result = m2m(f"run {SITE} --set order_slots=1 --tasks log.csv --policy m2m-plus --tables out")
    assert "2 orders, 3 lines for 33 units" in result.err
    assert "first stock, invented since no stock file is given: " in result.err
    assert all(text in result.out for text in ("2 done, 0 unfinished", "50.0% of orders", "lines a visit"))
    orders = rows("out/orders.csv")
    assert list(orders[0]) == ["order", "lines", "station", "arrived", "due", "started", "done"]
    assert [list(row.values())[:5] for row in orders] == [
        ["007", "2", "89", "0", "1"],
        ["'=1+1", "1", "89", "5", "500"],
    ]
    assert sum(int(row["units"]) for row in rows("out/tasks.csv") if row["order"] == "007") == 31


def test_compare_ranks_by_order_time_and_keeps_its_columns_beside_a_run_without_orders(m2m):
    Path("a.toml").write_text('layout = "site.map"\nstations = "shared"\n')
    Path("b.toml").write_text('layout = "site.map"\norder_slots = 4\nunits_per_item = 9\ndue_in = 60\n')
    options = "--robots 4 --steps 100 --seeds 2 --workers 1 --no-replay"
    result = m2m(f"compare nearest m2m-plus --scenario a.toml --scenario b.toml {options}")
    assert (result.code, "The ranking is by mean order time" in result.out) == (0, True)
    episodes = rows("results/episodes.csv")
    assert {(row["order_slots"], row["orders_done"] == "") for row in episodes} == {("", True), ("4", False)}
    assert "lines_per_visit" in {row["measure"] for row in rows("results/differences.csv")}
    assert "lines a visit" in Path("results/report.html").read_text()


def test_size_finds_the_smallest_fleet_that_is_on_time(m2m):
    result = m2m(f"{SIZE} --set order_slots=4 --tasks {wave(150)}")
    shares = {int(row["n_robots"]): float(row["on_time_share"]) for row in rows("results/size/size.csv")}
    answer = min(size for size, share in shares.items() if share >= 0.95)
    assert (result.code, shares[answer - 1] < 0.95) == (0, True)
    assert f"the target of 95% on time is {answer}," in result.out


def test_size_says_when_more_slots_would_do(m2m):
    result = m2m(f"{SIZE} --set order_slots=1 --tasks {wave(110)} --most 8")
    assert (result.code, "No fleet of up to" in result.out) == (1, True)
    assert "With 2 slots a station, the target is met: a run of" in result.out


def test_size_says_when_only_more_stations_would_do_and_writes_that_floor(m2m):
    settings = f"--set order_slots=12 --set drop_time=10 --tasks {wave(110)}"
    result = m2m(f"{SIZE} {settings} --most 8")
    assert "With 48 slots a station, the target is still missed" in result.out
    assert "With 2 outbound stations, the target is met" in result.out
    assert m2m(f"{SIZE.replace('site.map', 'results/size/2-stations.map')} {settings} --most 8").code == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--target 0.9", "turn them on with order_slots"),
        ("--target 95 --set order_slots=2 --set due_in=9", "a share of the orders, such as 0.95"),
        ("--target 0.9 --set order_slots=2", "no order has a due time"),
    ],
)
def test_size_refuses_a_target_that_it_cannot_judge(m2m, options, message):
    result = m2m(f"size --layout site.map --measure on-time {options}")
    assert (result.code != 0, message in result.err) == (True, True)

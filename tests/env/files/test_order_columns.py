"""Order numbers and due times in a log."""

import pytest

from m2m_baselines.evaluation.provenance import describe
from m2m_env import InputError, InputWarning, Scenario
from tests.env.orders.cases import write


def orders_in(folder, *rows, **settings):
    setup = Scenario(tasks=write(folder / "log.csv", *rows), order_slots=1, **settings).setup
    return list(zip(setup.order_names, setup.plan.orders[["lines", "released", "due"]].tolist(), strict=True))


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("order,sku,time,due", "5,3605", "65,7205"),
        ("order,sku,step,due_step", "0,3600", "60,7200"),
        ("order,sku,Order date,Due", "45719.25,45719.2916666667", "45719.2506944444,45719.3333333333"),
        (
            "InvoiceNo,StockCode,Due date,InvoiceDate",
            "2024-01-31 09:00,2024-01-31 08:00",
            "2024-01-31 10:00,2024-01-31 08:01",
        ),
        ("Order #,SKU,Created,Ship by", "1/2/24 23:30,2/2/24 00:30", "1/2/24 23:31,2/2/24 01:30"),
        ("Auftrag,Artikel,Datum,Cut-off", "31.01.2024 23:30,00:30", "31.01.2024 23:31,01:30"),
        (
            "ORDER_NO,SKU,due_date,due_time,order_date,order_time",
            "2024-01-31,09:00,2024-01-31,08:00",
            "2024-01-31,10:00,2024-01-31,08:01",
        ),
        (
            "Sales order,Item,Time,Deadline",
            "2024-01-31T08:00Z,2024-01-31T10:00+01:00",
            "2024-01-31T08:01Z,2024-01-31T10:00Z",
        ),
    ],
)
def test_orders_and_due_times_are_read_as_people_write_them(tmp_path, header, first, second):
    rows = [f"07,a,{second}", f"7,a,{first}", f"07,b,{second}"]
    assert orders_in(tmp_path, header, *rows, date_order="dmy") == [
        ("7", (1, 0, 3600)),
        ("07", (2, 60, 7200)),
    ]


def test_an_order_arrives_with_its_first_line_and_is_due_with_its_earliest(tmp_path):
    rows = ["time,order,sku,due", "0,x,a,", "30,x,b,500", "40,x,c,300", "20,y,a,"]
    assert orders_in(tmp_path, *rows) == [("x", (3, 0, 300)), ("y", (1, 20, -1))]
    assert orders_in(tmp_path, *rows, due_in=50, time_scale=10) == [("x", (3, 0, 30)), ("y", (1, 2, 52))]


@pytest.mark.parametrize(
    ("rows", "message", "orders"),
    [
        (["time,sku,order,due_in", "100,a,x,60"], "'due_in' may be the due", [("x", (1, 0, -1))]),
        (
            ["time,sku", "0,a", "0,b"],
            "no column holds order numbers",
            [("line 2", (1, 0, -1)), ("line 3", (1, 0, -1))],
        ),
        (
            ["time,sku,order", "0,a,x", "1,b,"],
            "line 3: .* no order number",
            [("x", (1, 0, -1)), ("line 3", (1, 1, -1))],
        ),
        (
            ["time,sku,order,due", "100,a,x,60"],
            "line 2: this line is due before it arrives",
            [("x", (1, 0, 0))],
        ),
        (
            ["time,sku,order,due", "2024-01-31 23:00,a,x,2024-01-31"],
            "due at the end of its day",
            [("x", (1, 0, 3600))],
        ),
        (
            ["time,sku,order,Termin", "2024-01-31 23:00,a,x,2024-02-01 08:00"],
            "'Termin' may be the due",
            [("x", (1, 0, -1))],
        ),
    ],
)
def test_a_doubt_about_orders_gets_a_warning(tmp_path, rows, message, orders):
    with pytest.warns(InputWarning, match=message):
        assert orders_in(tmp_path, *rows) == orders


def test_columns_can_be_named_and_a_bad_due_time_names_its_line(tmp_path):
    rows = ["time,sku,Beleg,Termin", "2024-01-31 08:00,a,x,2024-01-31 08:01"]
    columns = {"order": "Beleg", "due": "Termin"}
    assert orders_in(tmp_path, *rows, columns=columns) == [("x", (1, 0, 60))]
    with pytest.raises(InputError, match="line 3: cannot read 'soon' as a time"):
        orders_in(tmp_path, *rows, "2024-01-31 08:00,a,y,soon", columns=columns)


def test_the_two_columns_change_no_run_without_order_slots(tmp_path):
    plain = write(tmp_path / "plain.csv", "time,sku", "0,a", "9,b")
    fuller = write(tmp_path / "fuller.csv", "time,sku,order,due", "0,a,x,nonsense", "9,b,x,")
    assert describe(Scenario(tasks=plain))["digest"] == describe(Scenario(tasks=fuller))["digest"]
    with pytest.warns(
        InputWarning, match="the column role 'due' has no effect, since order_slots is not set"
    ):
        Scenario(tasks=fuller, columns={"due": "due"})

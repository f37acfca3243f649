"""An order log is read rightly, or its user is told what was not read."""

import io
import warnings

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from m2m_env import InputError, InputWarning, Scenario
from m2m_env.files.tasks.workbook import read_sheets
from tests.env.files.samples import scenario_from

pytestmark = pytest.mark.filterwarnings("error::m2m_env.InputWarning")
DAY = "2025-03-03"


def read(folder, *rows, **settings):
    return scenario_from(folder, "log.csv", "\n".join(rows) + "\n", **settings).setup.tasks


@pytest.mark.parametrize(
    "name",
    [
        "Quantity Ordered",
        "PCS",
        "quantity (units)",
        "QUANTITYORDERED",
        "OrderQty",
        "Menge",
        "Qté",
        "No. of items",
    ],
)
def test_a_quantity_is_known_by_the_words_in_its_name(tmp_path, name):
    rows = (f"{DAY} 08:0{minute},P{minute},{count},2.50" for minute, count in enumerate((12, 30, -5)))
    log = read(tmp_path, f"Order Date,Product Code,{name},Unit Price", *rows)
    assert (log.quantity.tolist(), log.skipped) == ([12, 30], {"cancelled": 1})


@pytest.mark.parametrize(
    ("header", "clock", "columns"),
    [
        ("Date,Pick time", "{:02}:00:00", None),
        ("pick_date,pick_time", "{:02}:00:00", None),
        ("pick_date,pick_time", "{:02}:00:00", {"time": "pick_time"}),
        ("Datum,Uhrzeit", "{:02}00", None),
        ("Order date,When", "{}:00 AM", None),
        ("a,b", "{}:00", {"date": "a"}),
    ],
)
def test_a_date_and_a_time_of_day_are_joined_whatever_their_names(tmp_path, header, clock, columns):
    rows = (f"2025-03-0{day},{clock.format(hour)},A" for day, hour in ((3, 8), (3, 9), (5, 10)))
    assert read(tmp_path, f"{header},SKU", *rows, columns=columns).seconds.tolist() == [0, 3600, 180_000]


@pytest.mark.parametrize(
    ("name", "kept", "dropped"),
    [
        ("Status", "Shipped", "Cancelled"),
        ("ORDER_STATE", "open", "CANCELED BY CUSTOMER"),
        ("is_cancelled", "false", "true"),
        ("Remark", "", "void"),
        ("État", "OK", "Annulée"),
    ],
)
def test_cancelled_lines_are_not_played_however_far_down_they_come(tmp_path, name, kept, dropped):
    log = read(tmp_path, f"time,SKU,Qty,{name}", *[f"0,A,2,{kept}"] * 1500, f"1,B,40,{dropped}")
    assert (log.quantity.sum(), log.skipped) == (3000, {"cancelled": 1})


def test_columns_that_cannot_be_a_role_get_no_warning(tmp_path):
    header = "InvoiceNo,StockCode,Description,Quantity,InvoiceDate,UnitPrice,CustomerID,Country,State,YEAR_ID"
    log = read(tmp_path, header, f"536365,85123A,Noise cancelling set,6,{DAY} 08:26,2.55,17850,IN,CA,2025")
    assert list(log.columns.values()) == ["InvoiceDate", "StockCode", "Quantity"]


@pytest.mark.parametrize(
    ("name", "value", "role"),
    [
        ("Amount", "12", "quantity"),
        ("Order size", "12", "quantity"),
        ("Qty on hand", "12", "quantity"),
        ("No. ordered", "12", "quantity"),
        ("number_of_boxes", "12", "quantity"),
        ("unit_sales", "7.0", "quantity"),
        ("Picked", "12 pcs", "quantity"),
        ("Pick duration", "00:12:00", "time"),
        ("Half", "PM", "time"),
        ("Process", "Stock receipt", "direction"),
        ("State", "rejected", "status"),
        ("Outcome", "Cancelled by customer", "status"),
        ("is_deleted", "1", "status"),
        ("Ship date", "2025-03-09", "time"),
        ("Hour", "8", "time"),
        ("Type", "CARD", "direction"),
        ("Cancelled at", "later", "status"),
    ],
)
def test_a_column_that_may_have_a_role_is_named_until_the_role_is_settled(tmp_path, name, value, role):
    rows = (f"Order date,SKU,{name}", f"{DAY},A,{value}")
    with pytest.warns(InputWarning, match=f"line 1: the column '{name}' may be the {role}.*--column {role}="):
        assert read(tmp_path, *rows).quantity.tolist() == [1]
    assert not read(tmp_path, *rows, columns={role: "Order date" if role == "time" else None}).inbound.any()


def test_of_two_quantities_the_ordered_one_is_read_and_the_other_is_named(tmp_path):
    with pytest.warns(
        InputWarning, match="'Qty shipped' may be the quantity, but is not read; 'Qty ordered' is"
    ):
        assert read(tmp_path, "time,sku,Qty shipped,Qty ordered", "0,A,1,3").quantity.tolist() == [3]


def test_words_for_directions_and_statuses_can_be_mapped(tmp_path):
    rows = ("type,sku,time,status", "delivery,A,0,ok", "retrieval,A,60,ok", "retrieval,A,70,Refunded")
    with pytest.raises(InputError, match=r"line 2: direction 'delivery'.*log_words"):
        read(tmp_path, *rows)
    words = {"Delivery": "in", "retrieval": "out"}
    with pytest.warns(InputWarning, match=r"unknown status are played: 'Refunded' \(1\).*log_words"):
        read(tmp_path, *rows, log_words=words)
    assert read(tmp_path, *rows, log_words=words | {"refunded": "cancelled"}).inbound.tolist() == [
        True,
        False,
    ]
    with pytest.warns(InputWarning, match="log_words has 'refund', which has no effect"):
        read(tmp_path, *rows[:3], log_words=words | {"refund": "cancelled"})


def test_a_type_of_payment_is_no_direction(tmp_path):
    rows = (f"{kind},0,A" for kind in ("DEBIT", "TRANSFER", "CASH"))
    with pytest.warns(InputWarning, match="'Type' may be the direction"):
        assert read(tmp_path, "Type,time,sku", *rows).inbound.tolist() == [False] * 3


def test_a_format_of_dates_alone_leaves_the_time_of_day_out_with_a_warning(tmp_path):
    rows = ("Date,Pick time,SKU", "03.03.2025,08:00,A", "04.03.2025,09:00,A")
    with pytest.warns(InputWarning, match="'Pick time' may be the time"):
        assert read(tmp_path, *rows, time_format="%d.%m.%Y").seconds.tolist() == [0, 86_400]


def test_a_title_is_no_header_and_a_date_may_be_a_spreadsheets_number(tmp_path):
    rows = (
        "Product report,Site 3,,",
        "Part no,Pick date,Pick time,PCS",
        "A,45729,08:00,2",
        "B,45730,09:00,3",
    )
    log = read(tmp_path, *rows)
    assert (log.seconds.tolist(), log.quantity.tolist()) == ([0, 90_000], [2, 3])


@pytest.mark.parametrize("words", [("IN", "OUT"), ("Goods Receipt", "Goods Issue"), ("Receiving", "Picking")])
def test_a_direction_is_known_by_its_values(tmp_path, words):
    rows = (f"{time},A,{word}" for time, word in enumerate(words))
    assert read(tmp_path, "time,sku,Vorgang", *rows).inbound.tolist() == [True, False]


def test_the_time_and_the_sku_can_be_left_out_too(tmp_path):
    log = read(tmp_path, "time,sku,qty", "0,A,2", "50,B,3", columns={"time": None, "sku": ""})
    assert (log.seconds.tolist(), len(log.sku_names), log.quantity.sum()) == ([0, 0], 1, 5)


def test_python_is_told_of_rows_that_cannot_be_read(tmp_path):
    with pytest.warns(
        InputWarning, match=r"line 3: rows were skipped.*1 with no SKU, 1 with fractional quantity"
    ):
        read(tmp_path, "time,sku,qty", "0,A,1", "1,,1", "2,A,0.5", "3,A,-1")


@given(
    st.permutations(range(5)),
    st.sampled_from([str, str.upper, str.title, lambda name: name.replace(" ", "_")]),
    st.sampled_from(["qty picked", "total units", "volume", "anzahl", "n", "pieces ordered"]),
    st.sampled_from([("pick date", "pick time"), ("day", "clock"), ("date", "time of order")]),
)
def test_in_any_order_and_spelling_the_log_is_right_or_warned_of(
    tmp_path_factory, order, interval, quantity, when
):
    table = [
        [interval(name) for name in (*when, "item code", quantity, "order no")],
        [DAY, "08:00", "A", "12", "1001"],
        ["2025-03-04", "09:00", "B", "30", "1002"],
    ]
    with warnings.catch_warnings(record=True, action="always") as caught:
        log = read(
            tmp_path_factory.mktemp("log"), *(",".join(row[place] for place in order) for row in table)
        )
    assert log.seconds.tolist() == [0, 90_000]
    is_named = [repr(interval(quantity)) in str(warning.message) for warning in caught]
    assert (log.quantity.tolist(), is_named) in (([12, 30], []), ([1, 1], [True]))


@pytest.mark.parametrize(
    ("setting", "text", "what"),
    [
        (
            "layout",
            "Grid size (x, y)\n2,1\nid,type,station,x,y\n0,Travel,None,0,0\n",
            "list of nodes.*not read",
        ),
        ("tasks", "version 1\n0\thall.map\t8\t6\t0\t1\t7\t5\t11\n", "MovingAI scenario.*not read"),
        ("layout", "version 1\n0\thall.map\t8\t6\t0\t1\t7\t5\t11\n", "MovingAI scenario"),
        ("layout", '<?xml version="1.0"?>\n<Instance/>\n', "XML.*not read"),
        ("tasks", "m2m-map 1\ne.s\n", "a map; give it as the layout"),
        ("layout", "time,sku\n0,A\n", "an order log; give it as the tasks"),
    ],
)
def test_a_file_of_another_kind_is_called_what_it_is(tmp_path, setting, text, what):
    (tmp_path / "file").write_text(text)
    with pytest.raises(InputError, match=f"line 1: this is .*{what}"):
        Scenario(**{setting: tmp_path / "file"})


@pytest.mark.parametrize("row", [1, 3, 80])
def test_a_note_in_the_last_column_of_a_sheet_does_not_widen_every_row(tmp_path, row):
    sheet = (book := openpyxl.Workbook()).active
    for cells in [("time", "sku", "qty"), *((time, "A", 2) for time in range(100))]:
        sheet.append(cells)
    sheet[f"XFD{row}"] = "note"
    book.save(data := io.BytesIO())
    assert scenario_from(tmp_path, "log.xlsx", data.getvalue()).setup.tasks.quantity.sum() == 200
    assert len("".join(read_sheets("log", data.getvalue(), None)[0].lines)) < 20_000


def test_a_log_that_is_mostly_waiting_says_at_once_how_long_it_takes(tmp_path):
    rows = ("Order date,SKU", "2025-01-06 08:00,BOLT", "2025-07-07 08:00,NUT")
    with pytest.warns(InputWarning, match=r"15,724,800 steps.* about 26 minutes; raise time_scale"):
        read(tmp_path, *rows)
    assert len(read(tmp_path, *rows, time_scale=100).sku) == 2

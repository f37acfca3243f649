import contextlib
import random
from datetime import date, datetime, time

import openpyxl
import pytest

from m2m_baselines.evaluation.provenance import describe
from m2m_env import InputError, Scenario
from m2m_env.checks import limits
from tests.env.files.samples import SAMPLES, scenario_from

HEADER = ["Order date", "SKU", "Qty", "Direction"]
ROWS = [
    [datetime(2024, 1, 30, 8), "007", 2, "out"],
    [datetime(2024, 1, 30, 8, 0, 30), 7, 1.0, "in"],
    [datetime(2024, 1, 31, 13, 5), "café", 1, None],
    [datetime(2024, 1, 31, 13, 6), "7", -1, "out"],
]


def workbook(folder, change=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if change:
        change(book)
    book.save(path := folder / "orders.xlsx")
    return path


def content(scenario):
    log = scenario.setup.tasks
    return describe(scenario)["digest"], log.sku_names, log.skipped


def pad_the_sku(book):
    book["Orders"]["B2"].value, book["Orders"]["B2"].number_format = 7, "000"


@pytest.mark.parametrize(
    ("sheets", "change"),
    [
        ({"Orders": [HEADER, *ROWS]}, None),
        ({"Orders": [HEADER, *ROWS]}, pad_the_sku),
        (
            {
                "Notes": [["Read me, first"]],
                "Orders": [["North hall"], [], *([None, *row] for row in [HEADER, *ROWS])],
            },
            None,
        ),
        (
            {"Old": [HEADER, ROWS[0]], "Orders": [HEADER, *ROWS]},
            lambda book: setattr(book["Old"], "sheet_state", "hidden"),
        ),
        (
            {
                "Orders": [
                    ["Date", "Time", *HEADER[1:]],
                    *([row[0].date(), row[0].time(), *row[1:]] for row in ROWS),
                ]
            },
            None,
        ),
    ],
    ids=["plain", "zeros by format", "title and margin", "hidden sheet", "date beside time"],
)
def test_a_workbook_gives_the_same_as_its_csv(tmp_path, sheets, change):
    from_csv = content(scenario_from(tmp_path, "orders.csv", SAMPLES["orders.csv"]))
    assert content(Scenario(tasks=workbook(tmp_path, change, **sheets))) == from_csv


def test_of_several_logs_one_has_to_be_named(tmp_path):
    path = workbook(tmp_path, January=[HEADER, ROWS[0]], February=[HEADER, ROWS[2]])
    with pytest.raises(InputError, match="sheets 'January', 'February'; choose one with `sheet`"):
        Scenario(tasks=path)
    with pytest.raises(InputError, match="unknown sheet 'Febuary'; did you mean 'February'"):
        Scenario(tasks=path, sheet="Febuary")
    assert Scenario(tasks=path, sheet="february").setup.tasks.sku_names == ("café",)


def test_a_task_list_can_be_a_workbook_too(tmp_path):
    tasks = Scenario(tasks=workbook(tmp_path, Tasks=[[2], [0, 0, 1, 0, 0], [4, 2, 0, 1, 2]])).setup.tasks
    assert tasks.start.tolist() == [0, 2]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (
            [date(2024, 2, 1), "A", "=1+1"],
            "sheet 'Orders', row 3: the quantity is a formula with no saved result",
        ),
        ([date(2024, 2, 1), "#N/A", 1], "row 3: the sku is #N/A"),
        ([time(8), "A", 1], "row 3: .*same parts of a date"),
    ],
)
def test_a_bad_cell_gets_its_sheet_row_and_cause(tmp_path, row, message):
    with pytest.raises(InputError, match=message):
        Scenario(tasks=workbook(tmp_path, Orders=[HEADER, ROWS[0], row]))


def test_old_and_oversized_workbooks_are_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"old \.xls workbook"):
        scenario_from(tmp_path, "a.xls", b"\xd0\xcf\x11\xe0" + bytes(99))
    monkeypatch.setattr(limits, "MAX_ARCHIVE_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to"):
        Scenario(tasks=workbook(tmp_path, Orders=[HEADER, *ROWS]))


def test_a_damaged_workbook_reads_whole_or_raises_our_own_error(tmp_path):
    path = workbook(tmp_path, Orders=[HEADER, *ROWS])
    data, whole, rng, read = path.read_bytes(), content(Scenario(tasks=path)), random.Random(0), 0
    for _ in range(150):
        place = rng.randrange(len(data))
        path.write_bytes(data[:place] + rng.choice([b"", rng.randbytes(1) + data[place + 1 :]]))
        with contextlib.suppress(InputError):
            assert content(Scenario(tasks=path)) == whole
            read += 1
    assert 0 < read < 150

import itertools
import os
from datetime import datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from m2m_env import InputError, InputWarning
from tests.env.files.samples import scenario_from
from tests.helpers import ROOT, python

DATES = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%Y.%m.%d",
    "%Y%m%d",
    "%d/%m/%Y",
    "%d.%m.%y",
    "%d. %m. %Y",
    "%d %b %Y",
    "%d-%b-%y",
    "%d%b%Y",
    "%b. %d, %Y",
    "%A, %B %dth, %Y",
    "%a %d/%m/%Y",
    "%Y-%m-%d (%a)",
    "%G-W%V-%u",
    "%Y年%m月%d日",
]
CLOCKS = ["%H:%M:%S", "%H:%M:%S.%f", "%I:%M:%S %p", "%Hh%Mm%Ss", "%H%M%S", "%H.%M.%S"]
ZONES = ["", "Z", " UTC", "+01:00", " -0500", " GMT+1", " IST", " -0300 (BRT)"]


def times_of(folder, times, header="time", **settings):
    """The seconds of each row, in the order of the file. A row's cells are split by bars."""
    rows = [f"{text.replace('|', ';')};{row:04}" for row, text in enumerate(times)]
    log = scenario_from(folder, "log.csv", "\n".join([f"{header};sku", *rows, ""]), **settings).setup.tasks
    return log.seconds[log.sku.argsort()].tolist()


@pytest.mark.parametrize(
    ("first", "second", "settings", "gap"),
    [
        ("Thu 01/02/2024 08:00", "Fri 02/02/2024 08:00", {"date_order": "dmy"}, 86_400),
        ("Thu 01/02/2024 08:00", "Fri 02/02/2024 08:00", {}, 86_400),
        ("08:00 01/02/2024", "08:00 02/02/2024", {"date_order": "dmy"}, 86_400),
        ("Wed Jan 31 2024 08:00:00 GMT+0100", "Wed Jan 31 2024 08:30:00 GMT+0000", {}, 5400),
        ("Jan 31 2024 08:00 GMT+0100 (Central European Standard Time)", "Jan 31 2024 08:30 UTC", {}, 5400),
        ("Wed Jan 31 08:00:00 CET 2024", "Wed Jan 31 08:30:00 UTC 2024", {}, 5400),
        ("2024-11-03 01:30:00 EDT", "2024-11-03 01:30:00 EST", {}, 3600),
        ("2024-11-03 01:30:00 CDT", "2024-11-03 01:30:00 CST", {}, 3600),
        ("31.01.2024 08.30", "31.01.2024 08.45", {}, 900),
        ("2024-01-31 08.30", "2024-01-31 08.45", {}, 900),
        ("2024年1月31日 08:00", "2024年1月31日 08:10", {}, 600),
        ("2024年1月31日 午前11時50分", "2024年1月31日 午後1時00分", {}, 4200),
        ("31/Jan/2024:08:00:00 +0000", "31/Jan/2024:09:00:00 +0000", {}, 3600),
        ("31/12/99 23:00", "01/01/00 01:00", {"date_order": "dmy"}, 7200),
        ("24-01-31", "24-02-01", {"date_order": "ymd"}, 86_400),
        ("Jan 31 23:00:00", "Feb  1 01:00:00", {}, 7200),
        ("06:00", "8 pm", {}, 50_400),
        ("1706601600000000", "1706601601500000", {}, 1.5),
        ("2024-03-30+01:00", "2024-04-01+02:00", {}, 169_200),
        ("08:00 31 Jan 2024 +0100", "08:00 31 Jan 2024 -0100", {}, 7200),
        ("Mon~08", "Tue~09", {"time_format": "%a~%H"}, 90_000),
        ("0E+00", "1.2E+03", {}, 1200),
        ("0830", "0845", {"time_format": "%H%M"}, 900),
        ("0830", "0845", {"time_format": "seconds"}, 15),
        ("1,5", "2", {"time_format": "hours"}, 1800),
        ("2024 day 031 at 08", "2024 day 032 at 09", {"time_format": "%Y day %j at %H"}, 90_000),
        ("03 Nov 01:30 EDT", "03 Nov 01:30 EST", {"time_format": "%d %b %H:%M %Z"}, 3600),
    ],
)
def test_the_gap_between_two_rows(tmp_path, first, second, settings, gap):
    assert times_of(tmp_path, [first, second], **settings) == [0, gap]


@pytest.mark.parametrize(
    ("times", "settings"),
    [
        (("2024-01-31|23.30", "2024-02-01|01.30"), {}),
        (("2024-01-31|2330", "2024-02-01|0130"), {}),
        (("2024-01-31|11:30 PM", "2024-02-01|1:30 AM"), {}),
        (("2024-01-31|11 PM", "2024-02-01|1 AM"), {}),
        (("2024-01-31 00:00:00|23:30:00", "2024-02-01 00:00:00|01:30:00"), {}),
        (("2024-01-31|2024-01-31 23:30", "2024-01-31|2024-02-01 01:30"), {}),
        (("2024-01-31|1706743800", "2024-02-01|1706751000"), {}),
        (("2024-01-31|0", "2024-01-31|7200"), {}),
        (("2024-01-31|1410", "2024-02-01|90"), {"time_format": "minutes"}),
        (("2024-01-31|2330", "2024-02-01|0130"), {"time_format": "%H%M"}),
        (("31~01~24|23h", "01~02~24|01h"), {"time_format": "%d~%m~%y %Hh"}),
    ],
)
def test_a_date_column_beside_the_time_is_never_dropped(tmp_path, times, settings):
    assert times_of(tmp_path, times, "date;time", **settings) == [0, 7200]


@pytest.mark.parametrize(
    ("times", "settings", "message"),
    [
        (["23:59:00", "00:01:00"], {}, "line 3: '00:01:00' follows '23:59:00'.*add the whole date"),
        (["00:05", "00:01", "23:59", "23:50"], {}, "line 4: .*add the whole date"),
        (["Dec 31 23:00", "Jan 1 01:00"], {}, "has no year.*add the year"),
        (["Feb 28 23:00", "Mar 1 01:00"], {}, "leap year"),
        (["2024-01-31 08:00 IST", "2024-01-31 08:00 UTC"], {}, "line 2: .*zone IST, which is ambiguous"),
        (["2024-01-31 08:00+01:00", "2024-01-31 08:30"], {}, "line 3: .*has no zone"),
        (["2024-01-31 08:00", "08:30"], {}, "line 3: .*same parts of a date"),
        (["Mon 2024-01-31", "Tue 2024-02-01"], {}, "weekday"),
        (["2024-01-31", "2024-13-01"], {}, "line 3: cannot read '2024-13-01'"),
        (["24-01-30", "24-01-31"], {}, "begin or end with its year"),
        (["2024-01-31 08:00", "2024-01-31 08:00 or so"], {}, "line 3: cannot read .*time_format"),
        (["2024-01-31 08:00", "2024-01-31 08:61"], {}, "line 3: cannot read"),
        (["0830", "0845"], {}, "may be seconds, or may be times of day; set time_format"),
        (["45321.333333", "45321.354167"], {}, "a spreadsheet's days"),
        (["900", "1.200"], {}, "thousands mark"),
        (["0", "n/a", "9"], {}, "line 3: 'n/a' is not a plain number"),
        (["900", "1,200"], {}, "thousands mark"),
        (["2024013108", "2024013109"], {}, "dates without separators"),
        (["08:30", "soon"], {"time_format": "%H:%M"}, "line 3: .*does not fit time_format='%H:%M'"),
        (["1", "soon"], {"time_format": "minutes"}, "line 3: 'soon' is not a number of minutes"),
        (["1", "2"], {"time_format": "minute"}, "did you mean 'minutes'"),
    ],
)
def test_what_is_in_doubt_is_refused_with_the_way_out(tmp_path, times, settings, message):
    with pytest.raises(InputError, match=message):
        times_of(tmp_path, times, **settings)


def test_times_of_one_day_may_come_in_any_order(tmp_path):
    assert times_of(tmp_path, ["21:00", "06:00", "12:00", "07:00"]) == [54_000, 0, 21_600, 3600]


def test_times_that_start_again_each_morning_get_a_warning(tmp_path):
    with pytest.warns(InputWarning, match="line 12: the times start again"):
        times_of(tmp_path, [f"{hour}:{minute}" for minute in (10, 20) for hour in range(8, 18)])


@given(
    start=st.datetimes(datetime(1990, 1, 1), datetime(2050, 1, 1)).map(
        lambda moment: moment.replace(microsecond=0)
    ),
    gaps=st.lists(st.integers(1, 10**6), min_size=1, max_size=4),
    zone=st.sampled_from(ZONES),
)
def test_any_moments_in_any_spelling_read_back(tmp_path, start, gaps, zone):
    seconds = [0, *itertools.accumulate(gaps)]
    for day, clock in zip(DATES, itertools.cycle(CLOCKS[len(gaps) :] + CLOCKS)):
        times = [(start + timedelta(seconds=each)).strftime(f"{day} {clock}{zone}") for each in seconds]
        assert times_of(tmp_path, times, date_order="dmy") == seconds, times


def test_the_machines_zone_plays_no_part(tmp_path):
    (tmp_path / "log.csv").write_text(
        "time,sku\n2024-11-03 01:30 EDT,A\n2024-11-03 01:30 EST,B\n2024-11-03 07:30 UTC,C"
    )
    code = f"import m2m_env; print(m2m_env.Scenario(tasks={str(tmp_path / 'log.csv')!r}).setup.tasks.seconds.tolist())"
    for zone in ("America/New_York", "Asia/Tokyo"):
        assert (
            python("-c", code, cwd=ROOT, env={**os.environ, "TZ": zone}).stdout == "[0.0, 3600.0, 7200.0]\n"
        )


def test_seconds_that_run_on_past_midnight_need_no_setting_and_those_that_start_again_do(tmp_path):
    assert times_of(tmp_path, ["2024-01-31|0", "2024-02-01|600"], "date;seconds") == [0, 600]
    with pytest.raises(InputError, match="count from midnight"):
        times_of(tmp_path, ["2024-01-31|86000", "2024-02-01|200"], "date;seconds")

"""Which column of an order log has which role, by the words in its name and by its values."""

import csv
import functools
import itertools
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from m2m_env.files.tasks import log_words as known
from m2m_env.files.tasks.log_words import Meanings, key_of, plain, words_of
from m2m_env.files.tasks.times import counts
from m2m_env.files.tasks.times.dates import NO_DATE
from m2m_env.files.tasks.times.stamps import read_stamp
from m2m_env.files.text import PREAMBLE_LINES, TextFile

ROLES = tuple(known.USUAL_NAMES)
Named = Mapping[str, str | None]
"""The user's choice of a column for some roles. None or "" leaves the role out."""
_MOST_VALUES = _FIRST_ROWS = 200
_COUNT = re.compile(
    r"[-+]?(\d{1,5}|\d{1,2}[,. ']\d{3})([.,]0*)?( ?(?i:x|ea|each|pcs?|pieces?|units?|stk?)\.?)?"
)


@dataclass(frozen=True, eq=False)
class Column:
    index: int
    title: str  # as the file spells it
    values: list[str]  # the first few that differ, from all over the file, without empty ones

    @property
    def words(self) -> frozenset[str]:
        return words_of(self.title)

    def mostly(self, fits: Callable[[str], object]) -> bool:
        """Whether most values fit. A footer or a typing slip may not."""
        return 0 < len(self.values) <= 2 * sum(bool(fits(value)) for value in self.values)

    def has_any(self, keys: frozenset[str]) -> bool:
        return any(key_of(value) in keys for value in self.values)

    @functools.cached_property
    def is_numeric(self) -> bool:
        return self.mostly(lambda value: re.fullmatch(r"[-+(\u2212]?\d[\d .,'eE+]*[-)]?", value))

    @functools.cached_property
    def time_parts(self) -> frozenset[str]:
        """Which of "date" and "clock" its values give. Plain numbers give them only under a name that says so."""
        if self.mostly(counts.is_count):
            if self.words & known.DATE and all(map(counts.is_day_number, self.values)):
                return frozenset(["date"])
            is_clock = self.words & known.CLOCK and counts.looks_like_clock(self.values)
            return frozenset(["clock"] if is_clock else [])
        is_named = bool(self.words & (known.DATE | known.CLOCK))
        stamps = [
            stamp
            for value in self.values
            if (stamp := read_stamp(value))
            and (is_named or ":" in value or (stamp.date.has_year and not value.isalnum()))
        ]
        if 2 * len(stamps) < max(1, len(self.values)):
            return frozenset()
        has_date = any(stamp.date != NO_DATE for stamp in stamps)
        has_clock = not has_date or any(stamp.clock for stamp in stamps)
        return frozenset(["date"] * has_date + ["clock"] * has_clock)


@dataclass(frozen=True)
class Table:
    line: int  # of the header
    delimiter: str
    columns: list[Column]
    by_role: dict[str, Column]


def find_table(
    file: TextFile, named: Named, meanings: Meanings, rows: int | None = _FIRST_ROWS
) -> Table | None:
    """The header of the log, with its columns judged by this many rows below it. None looks at all."""
    wanted = {role for role in ("time", "sku", *named) if named.get(role, role)} - {"date", "due_date"}

    def table_at(number: int, delimiter: str, titles: list[str], rows: int | None) -> Table:
        columns = sample_columns(file, number, delimiter, titles, rows)
        return Table(number, delimiter, columns, _Chooser(columns, named, meanings).choose())

    by_values = []
    for header in possible_headers(file):
        names = set(map(plain, header[2]))
        if any(name and plain(name) not in names for name in named.values()):
            continue
        by_name = table_at(*header, rows=0).by_role.keys()
        if by_name and by_name >= wanted:
            return table_at(*header, rows)
        if by_name and by_name >= wanted - {"time"}:
            by_values.append(header)
    # A title may have a word such as "product" too, so the line that gives the most roles wins.
    fitting = [(table_at(*header, _FIRST_ROWS).by_role, header) for header in by_values]
    fitting = [(roles, header) for roles, header in fitting if "time" in roles and roles["time"].title]
    return table_at(*max(fitting, key=lambda fit: len(fit[0]))[1], rows) if fitting else None


def possible_headers(file: TextFile) -> Iterator[tuple[int, str, list[str]]]:
    for number, line in enumerate(file.lines[:PREAMBLE_LINES], 1):
        for delimiter in ",;\t|":
            titles = next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), [])
            yield number, delimiter, [" ".join(title.split()) for title in titles]


def sample_columns(
    file: TextFile, header: int, delimiter: str, titles: list[str], rows: int | None
) -> list[Column]:
    seen: list[dict[str, None]] = [{} for _ in titles]
    reader = csv.reader(
        (line + "\n" for line in file.lines[header : None if rows is None else header + rows]),
        delimiter=delimiter,
        skipinitialspace=True,
    )
    try:
        while chunk := [row[: len(titles)] for row in itertools.islice(reader, 1000)]:
            for values, column in zip(seen, itertools.zip_longest(*chunk, fillvalue=""), strict=False):
                if len(values) < _MOST_VALUES:
                    values.update(dict.fromkeys(column))
    except csv.Error:
        pass  # the reader of the rows reports it, with its line
    tidied = (dict.fromkeys(" ".join(value.split()) for value in values) for values in seen)
    return [
        Column(index, title, [value for value in values if value not in ("", title)][:_MOST_VALUES])
        for index, (title, values) in enumerate(zip(titles, tidied, strict=True))
    ]


def columns_named(columns: list[Column], names: list[str]) -> list[Column]:
    """The columns whose plain title is one of the names, by the order of the names and then from left to right."""
    found = [column for column in columns if plain(column.title) in names]
    return sorted(found, key=lambda column: (names.index(plain(column.title)), column.index))


def _pair_strength(one: Column, other: Column) -> int:
    """How many words two names share, as `pick_date` and `pick_time` do."""
    return len(one.words & other.words)


class _Chooser:
    """Assigns the roles to the columns, one after the other. A column has one role at most."""

    def __init__(self, columns: list[Column], named: Named, meanings: Meanings) -> None:
        self._columns, self._named, self._meanings = columns, named, meanings
        self._by_role: dict[str, Column] = {}

    def choose(self) -> dict[str, Column]:
        for role, name in self._named.items():
            if name and (found := [column for column in self._columns if plain(column.title) == plain(name)]):
                self._by_role[role] = next((column for column in found if column.title == name), found[0])
        self._choose_due()
        for role, candidates in (
            ("time", self._times),
            ("date", self._dates),
            ("quantity", self._quantities),
            ("sku", self._skus),
            ("direction", self._directions),
            ("status", self._statuses),
            ("order", self._orders),
        ):
            if role not in self._named and (found := candidates()):
                self._by_role[role] = found[0]
            if role == "date":
                self._join_clock()
        return {role: self._by_role[role] for role in ROLES if role in self._by_role}

    def _free(self) -> list[Column]:
        """The columns without a role, likeliest first."""
        free = [column for column in self._columns if column not in self._by_role.values()]
        return sorted(free, key=lambda column: not column.words & known.ORDERED)

    def _usual(self, role: str) -> list[Column]:
        return columns_named(self._free(), known.USUAL_NAMES[role])

    def _choose_due(self) -> None:
        """Take the due time before the arrival can, unless it is the only time. A date beside a clock is its day."""
        named = [column for column in self._free() if _may_be_due(column)]
        found = list(dict.fromkeys(self._usual("due") + named))
        if "due" not in self._named and found and ("time" in self._named or set(self._times()) - set(found)):
            self._by_role["due"] = min(found, key=lambda column: column.time_parts == {"date"})
        dated = [column for column in found if column.time_parts == {"date"}]
        due = self._by_role.get("due")
        if "due_date" not in self._named and dated and due and due.time_parts == {"clock"}:
            self._by_role["due_date"] = dated[0]

    def _orders(self) -> list[Column]:
        allowed = known.ORDER | known.IDENTIFIER | {"sales", "customer", "reference", "de", "n"}
        named = [column for column in self._free() if column.words & known.ORDER and column.words <= allowed]
        return self._usual("order") + named

    def _times(self) -> list[Column]:
        free, words = self._free(), known.DATE | known.CLOCK
        named = [column for column in free if column.words & words and column.values]
        by_values = sorted(
            (column for column in free if column.time_parts), key=lambda column: column not in named
        )
        if "date" in self._by_role:
            clocks = [column for column in by_values if column.time_parts == {"clock"}]
            return [*self._usual("time"), *clocks, self._by_role["date"]]
        return self._usual("time") + by_values + named

    def _dates(self) -> list[Column]:
        time = self._by_role.get("time")
        if time is None or time.time_parts != {"clock"}:
            return [] if time and plain(time.title) == "date" else self._usual("date")
        dated = [column for column in self._free() if "date" in column.time_parts]
        return sorted(self._usual("date") + dated, key=lambda column: -_pair_strength(column, time))

    def _join_clock(self) -> None:
        """Where the time column holds dates alone, look for the time of day that belongs to it."""
        time = self._by_role.get("time")
        if time is self._by_role.get("date"):
            self._by_role.pop("date", None)
        if time is None or self._named.keys() & {"time", "date"} or "clock" in time.time_parts:
            return
        if time.time_parts or time.words & known.DATE:
            dates = [column for column in self._columns if "date" in column.time_parts]
            for clock in sorted(self._free(), key=lambda column: -_pair_strength(column, time)):
                is_ours = all(_pair_strength(clock, time) >= _pair_strength(clock, date) for date in dates)
                if clock.time_parts == {"clock"} and is_ours and not clock.words & known.DURATION:
                    self._by_role |= {"time": clock, "date": time}
                    return

    def _quantities(self) -> list[Column]:
        usual = self._usual("quantity")
        others = (known.MEASURE - {"total", "sales"}) | known.STOCK | {"id", "code"}
        named = usual + [each for each in self._free() if _names_quantity(each) and not each.words & others]
        # "Units" may hold "EA", but whatever "Quantity" holds is meant to be one.
        sure = [column for column in usual if plain(column.title) in ("quantity", "qty") or not column.values]
        return [column for column in named if column.is_numeric] + sure

    def _skus(self) -> list[Column]:
        others = known.MEASURE | known.GROUPING | known.QUANTITY | known.STATUS | known.SORT | known.DATE
        named = [column for column in self._free() if column.words & known.SKU and not column.words & others]
        named.sort(
            key=lambda c: ("sku" not in c.words, not c.words & known.IDENTIFIER, bool(c.words & known.LABEL))
        )
        return self._usual("sku") + named

    def _directions(self) -> list[Column]:
        """The columns that could hold the direction.

        `Type` may mean a payment, so it counts only above movement words.
        """
        given = frozenset(key for key, meaning in self._meanings.given.items() if meaning in ("in", "out"))
        usual = [
            column
            for column in self._usual("direction")
            if not column.words & known.SORT or column.mostly(self._is_movement)
        ]
        return usual + [
            column
            for column in self._free()
            if (column.words & known.DIRECTION and column.values)
            or (column.has_any(given) and all(map(self._meanings.of_direction, column.values)))
            or (
                column.has_any(known.SURELY_IN)
                and (column.words & known.SORT or column.has_any(known.SURELY_OUT))
            )
        ]

    def _is_movement(self, value: str) -> bool:
        return key_of(value) in known.EITHER_WAY or self._meanings.of_direction(value) is not None

    def _statuses(self) -> list[Column]:
        found = self._usual("status") + [
            column for column in self._free() if _may_be_status(column, self._meanings)
        ]
        return sorted(found, key=lambda column: not _has_cancelled(column, self._meanings))


def _may_be_due(column: Column) -> bool:
    """Plain numbers count only under a name that says nothing else, since `Amount due` and `Due in` are no times."""
    is_plain = column.words - {"step", "s", "seconds", "time", "date", "order"} in ({"due"}, {"deadline"})
    return bool(column.words & known.DUE and column.time_parts) or (is_plain and column.is_numeric)


def _holds_counts(column: Column) -> bool:
    """Whether it has small whole numbers under a name that does not rule out a quantity."""
    words = column.words
    is_identifier = words <= {"order", "line"} or (words & known.IDENTIFIER and words != {"number"})
    is_ruled_out = (words and is_identifier) or words & (known.NOT_A_COUNT - {"order", "line", "size"})
    return bool(words & known.COUNTED or not is_ruled_out) and column.mostly(_COUNT.fullmatch)


def _is_half_day(value: str) -> bool:
    return key_of(value) in ("am", "pm")


def _names_quantity(column: Column) -> bool:
    is_count_of_items = "items" in column.words and not column.words & known.LABEL
    return bool(column.words & known.QUANTITY) or is_count_of_items


def _has_cancelled(column: Column, meanings: Meanings) -> bool:
    return any(meanings.of_status(value, column.title) == "cancelled" for value in column.values)


def _may_be_status(column: Column, meanings: Meanings) -> bool:
    if column.words & known.CANCELLED:
        return all(key_of(value) in known.YES | known.NO for value in column.values)
    given = frozenset(
        key for key, meaning in meanings.given.items() if meaning == "cancelled" and not key.isdigit()
    )
    is_state = "state" in column.words and _has_cancelled(column, meanings)
    return bool(column.words & known.STATUS) or is_state or column.has_any(known.CANCELLED | given)


def _hints_at_cancelling(column: Column, meanings: Meanings) -> bool:
    """Whether a column that is not read could mark lines that should not be played."""
    if column.words & known.MAYBE_CANCELLED and column.has_any(known.YES):
        return True
    if _may_be_status(column, meanings) or column.words & known.CANCELLED:
        return any(meanings.of_status(value, column.title) != "valid" for value in column.values)
    is_label = column.words & (known.LABEL | known.SKU)
    return not is_label and (column.has_any(known.MAYBE_CANCELLED) or _has_cancelled(column, meanings))


def _hints_at_direction(column: Column) -> bool:
    if plain(column.title) in ("type", "kind") or (
        column.words & known.SORT and column.has_any(known.EITHER_WAY)
    ):
        return True
    inbound = known.SURELY_IN - {"in"}  # which is also a country, and in much prose
    is_label = column.words & (known.LABEL | known.SKU)
    return not is_label and any(words_of(value) & inbound for value in column.values)


def unread_columns(table: Table, named: Named, meanings: Meanings) -> Iterator[tuple[Column, str]]:
    """Each column that is not read, but could have a role that the user has not settled, and that role."""
    time, by_role = table.by_role.get("time"), table.by_role
    has = (time.time_parts if time else frozenset()) | ({"date"} if "date" in by_role else set())
    for column in table.columns:
        if column in by_role.values() or not column.values:
            continue
        words, parts = column.words, column.time_parts
        could_be = {
            "date": "date" not in has and ("date" in parts or (not parts and words & known.PART_OF_DATE)),
            "time": parts or (has == {"date"} and words & known.PART_OF_CLOCK) or column.mostly(_is_half_day),
            "status": _hints_at_cancelling(column, meanings),
            "quantity": (_names_quantity(column) and column.mostly(lambda value: re.search(r"\d", value)))
            or ("quantity" not in by_role and _holds_counts(column)),
            "direction": "direction" not in by_role and _hints_at_direction(column),
        }
        if "due" not in named and "due" not in by_role:
            could_be = {"due": (parts and "date" in has) or words & {"due", "deadline"}, **could_be}
        role = next((role for role, holds in could_be.items() if holds), None)
        is_clock = parts == {"clock"} and not words & known.DURATION
        is_missing_clock = role == "time" and has == {"date"} and is_clock and "date" not in named
        if role and (role not in named or is_missing_clock) and (time or role not in ("time", "date")):
            yield column, role

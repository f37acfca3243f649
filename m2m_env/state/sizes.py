"""The sizes that decide an environment's spaces."""

from collections.abc import Iterable
from typing import NamedTuple


class Sizes(NamedTuple):
    rows: int
    columns: int
    robots: int
    pool: int
    skus: int
    queue: int
    sites: int  # storage cells and stations
    has_shared: bool  # stations
    has_claimed: bool


def largest(sizes: Iterable[Sizes]) -> Sizes:
    return Sizes._make(map(max, zip(*sizes, strict=True)))

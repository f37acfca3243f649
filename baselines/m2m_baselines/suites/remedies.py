"""Changes to a site that may meet a target which no fleet meets. Each is judged by running it."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from m2m_baselines.suites.sizing import Fleet, best_fleet, is_worthwhile
from m2m_env.checks.limits import MAX_POOL
from m2m_env.errors import counted, gather_warnings
from m2m_env.grid.cells import OUTBOUND_STATIONS, STATIONS, CellKind
from m2m_env.grid.floor import Floor
from m2m_env.layouts.chargers import with_chargers
from m2m_env.layouts.layout import Layout
from m2m_env.scenario import Scenario

_GAP = 3
"""The steps from a new station to the nearest other, which leave room for a queue."""


TryFleet = Callable[[int, str, dict[str, Any]], Fleet]
Changes = list[tuple[str, dict[str, Any]]]
"""Ever larger changes of one kind, each in words and as settings."""


class Remedy(NamedTuple):
    change: str  # such as "24 slots a station"
    settings: dict[str, Any]
    fleet: Fleet  # the first that met the target with this change, or else the best


def with_more_stations(layout: Layout, count: int) -> Layout:
    """The layout with up to `count` more outbound stations on its open floor.

    Each is a few steps from the others and about as far from the storage as they are, and against a wall if it can be.
    """
    floor, grid = Floor.of(layout.reachable_grid), layout.grid.copy()
    sites, neighbour = floor.sites, floor.graph.neighbour
    unlike = np.abs(sites.to_storage - np.median(sites.to_storage[sites.outbound]))
    in_the_way = (
        100 * (floor.aisles.depth > 0) + 10 * (sites.to_storage < 2) + 2 * (neighbour >= 0).all(axis=1)
    )
    for _ in range(count):
        gap = floor.steps_to(np.isin(grid, STATIONS) & ~layout.unreachable)
        cells = np.flatnonzero((floor.grid.ravel() == CellKind.FLOOR) & (gap > 1))
        if len(cells):
            cost = 2 * unlike + in_the_way + np.where(gap < _GAP, 8, 0.5 * (gap - _GAP))
            grid.flat[cells[cost[cells].argmin()]] = CellKind.OUTBOUND_STATION
    return Layout(grid, f"{layout.name} with more stations", layout.n_robots)


def marked_layout(site: Scenario) -> Layout:
    """The site's layout without the chargers that were added to it."""
    with gather_warnings():
        return Scenario.of(site, battery_steps=None).setup.layout


def _more_chargers(site: Scenario, present: int) -> Changes:
    layout = marked_layout(site)
    marked, room = layout.count(CellKind.CHARGER), layout.count(CellKind.FLOOR)
    counts = sorted({min(factor * present, marked + room) for factor in (2, 4)} - {present})
    return [
        (
            counted(count, "charger"),
            {"layout": with_chargers(layout, count - marked)} if marked else {"n_chargers": count},
        )
        for count in counts
    ]


def _for_orders(site: Scenario) -> Iterator[Changes]:
    """More slots, more stations, and then both."""
    layout, stations = marked_layout(site), site.setup.layout.count(*OUTBOUND_STATIONS)
    slots = [min(factor * (site.order_slots or 1), MAX_POOL) for factor in (2, 4)]
    yield (more_slots := [(f"{count:,} slots a station", {"order_slots": count}) for count in slots])
    floors = (with_more_stations(layout, added) for added in (-(-stations // 2), stations, 3 * stations))
    by_count = {floor.count(*OUTBOUND_STATIONS): floor for floor in floors}
    more_stations = [
        (counted(count, "outbound station"), {"layout": floor})
        for count, floor in by_count.items()
        if count > stations
    ]
    if more_stations:
        yield more_stations
        (words, settings), (slot_words, slot_settings) = more_stations[-1], more_slots[-1]
        yield [(f"{words} and {slot_words}", settings | slot_settings)]


def try_remedies(site: Scenario, tried: list[Fleet], most: int, try_fleet: TryFleet) -> list[Remedy]:
    """Change what the site has too little of: under orders the slots and stations, and any chargers that limit it."""
    first, found = best_fleet(tried), list[Remedy]()
    for changes in _for_orders(site) if site.order_slots else ():
        if len(found) < 2 or not any(remedy.fleet.meets_target for remedy in found):
            found.append(_least_change(changes, first.n_robots, most, try_fleet))
    limits = {
        episode.limit
        for fleet in tried
        if fleet.n_robots >= first.n_robots
        for episode in fleet.results.episodes
    }
    if "chargers" in limits and (changes := _more_chargers(site, first.n_chargers or 1)):
        found.append(_least_change(changes, first.n_robots, most, try_fleet))
    return found


def _least_change(changes: Changes, first: int, most: int, try_fleet: TryFleet) -> Remedy:
    """The least change that meets the target, or else the most. Fleets double from `first` robots."""
    for words, settings in changes:
        fleets = [try_fleet(first, words, settings)]
        while not fleets[-1].meets_target and fleets[-1].n_robots < most:
            fleets.append(try_fleet(min(2 * fleets[-1].n_robots, most), words, settings))
            if not is_worthwhile(fleets[-1], fleets[-2]):
                break
        best = max(fleets, key=lambda fleet: (fleet.meets_target, fleet.on_time or 0, -fleet.service_time))
        if best.meets_target:
            break
    return Remedy(words, settings, best)

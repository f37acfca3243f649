"""The weights of m2m-plus, and the working memory of one allocation."""

from typing import NamedTuple

import numpy as np

from m2m_env.core.codes import Cells, Floats, Ints, ints
from m2m_env.offers.market import Market
from m2m_env.offers.visits import Visits

NEVER = 1e7
SHORTLIST = 6
"""Destinations that a carrier weighs against its next task."""


class Weights(NamedTuple):
    """Each is in steps, or is a share of steps. 0 turns its idea off."""

    urgency: float = 8.0  # the detour that a task of 400 steps' age is worth
    traffic: float = 0.9  # share of the expected wait at an aisle
    relay: float = 3.0  # bonus for an inbound item that can leave again at once
    loyalty: float = 0.6  # bonus for the cell that a robot was already heading for

    # These count in full only when empty storage cells are as few as the robots.
    steal: float = 4.5  # penalty for taking the destination that another carrier is bound for
    sunk: float = 1.3  # refund for each step of depth of an outbound task's frontmost item
    dig: float = 1.35  # for each step of depth of the hole that a pick leaves
    fill: float = 1.85  # bonus for each step of depth of a hole that is filled


class Desk(NamedTuple):
    weights: Weights
    visits: Visits
    drops: Cells  # (robots, SHORTLIST) best first, then NONE
    drop_cost: Floats  # (robots, SHORTLIST)
    drop_time: Ints  # (robots, SHORTLIST)
    worth: Floats  # (pool,) what is taken off each task's price
    demand: Ints  # (SKUs,) free outbound tasks less the inbound items being carried
    depth_price: Floats  # (robots,) for each step deeper that a carrier stores its item
    bound_for: Ints  # (cells,) the carrier whose destination this was until now, or NONE
    tasks: Ints  # (pool,) the task in each column of the prices


def new_desk(market: Market, weights: Weights, visits: Visits) -> Desk:
    shape = (len(market.state.robot_cell), SHORTLIST)
    pool = len(market.state.task_kind)
    skus = len(market.stock.first_item)
    return Desk(
        weights,
        visits,
        ints(shape),
        np.zeros(shape),
        ints(shape),
        np.zeros(pool),
        ints(skus, 0),
        np.zeros(shape[0]),
        ints(len(market.state.grid)),
        ints(pool),
    )

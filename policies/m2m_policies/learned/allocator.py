"""The learned prices as an allocator, and their file."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from m2m_env.allocation.job_index import JobIndex
from m2m_env.checks.values import check_number
from m2m_env.jit.arrays import Floats
from m2m_env.jit.workspace import OwnsArrays
from m2m_policies.common.weights import WeightsFile, write_weights
from m2m_policies.learned.prices import fill_inputs, new_price_inputs, price_pairs, price_sites
from m2m_policies.learned.terms import REGIMES, TERMS
from m2m_policies.m2m_plus import plus_allocator
from m2m_policies.matching.allocator import MatchingAllocator
from m2m_policies.matching.cost_tables import CostTables, Pairs, Pricing

SHAPE = (len(REGIMES), len(TERMS))
_LARGEST = 50
"""The largest weight, in the units of `TERMS`. A larger one could overflow a price."""


class LearnedPricing(Pricing, OwnsArrays):
    name = "learned"

    def __init__(self, weights: Floats) -> None:
        self._weights = weights

    def price_sites(self, job_index: JobIndex, tables: CostTables) -> None:
        self.inputs = inputs = new_price_inputs(job_index)
        inbound_share = fill_inputs(job_index, inputs)
        # A sum in one fixed order gives the same weights on every processor, which a matrix product may not.
        inputs.weights.view(np.float64)[:] = (inputs.mix[:, None] * self._weights).sum(axis=0)
        price_sites(job_index, tables, inputs, inbound_share)

    def price_pairs(self, job_index: JobIndex, tables: CostTables, pairs: Pairs) -> None:
        price_pairs(job_index, tables, self.inputs, pairs)


def on_top_of_plus(pricing: LearnedPricing) -> MatchingAllocator:
    return MatchingAllocator(pricing, plus_allocator())


def save_prices(path: str | os.PathLike[str], weights: Floats, notes: Mapping[str, Any]) -> None:
    write_weights(
        path, {**notes, "kind": "prices", "regimes": REGIMES, "terms": list(TERMS)}, {"weights": weights}
    )


def load_prices(stored: WeightsFile, room: float = 0.0) -> MatchingAllocator:
    """Load learned prices. `room` is added to the weight `pick_makes_room` in the regime `slack_full`."""
    stored.expect("regimes", list(REGIMES))
    stored.expect("terms", list(TERMS))
    weights = stored.arrays.get("weights", np.zeros(0)).astype(np.float64)
    if weights.shape != SHAPE or not (np.abs(weights) <= _LARGEST * np.array(list(TERMS.values()))).all():
        raise stored.damaged("its weights are missing or impossible")
    weights[REGIMES.index("slack_full"), list(TERMS).index("pick_makes_room")] += check_number(
        "room", room, 0, 100
    )
    return on_top_of_plus(LearnedPricing(weights))

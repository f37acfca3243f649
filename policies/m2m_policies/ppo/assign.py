"""A scorer of Assign's tasks and cells, run with numba.

One small network scores each legal task, and another each legal cell. Both also see the *situation*, which is the
context and the row of the chosen task. A third gives, from that alone, the score of waiting, and what keeping a job
adds to the score of its own task or cell. So neither the order of the entities nor their number matters.

A robot that is needed never waits. Under load a better job soon comes, so a network learns to wait for one, and on
the last tasks of a log it would wait for ever.
"""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from m2m_env.envs.assign.allocator import AssignAllocator
from m2m_env.envs.assign.assign_state import FIRST_TASK, KEEP, WAIT
from m2m_env.envs.assign.observation_layout import ENTITY_FEATURES, WIDTHS
from m2m_env.envs.common.own_features import FeatureFunction
from m2m_env.jit.arrays import Flags, Singles
from m2m_env.jit.decorators import inner, kernel
from m2m_env.jit.workspace import OwnsArrays
from m2m_policies.common.weights import Layers, WeightsFile, check_width, layer_arrays, write_weights

HEADS = ("tasks", "cells", "situation")
LIMIT = 4.0
"""Inputs are clipped to this, so that a floor far larger than any in training gives no wild scores."""
NEEDED, BARRED = ENTITY_FEATURES["context"].index("needed"), -1e4
LEGAL, OWN, CHOSEN = (ENTITY_FEATURES["tasks"].index(name) for name in ("legal", "own", "chosen"))
_FEATURES = {part: list(ENTITY_FEATURES[part]) for part in ("context", "tasks", "cells")}


class Head(NamedTuple):
    """Three layers. The first takes an entity's row, and then the situation."""

    first: Singles
    first_bias: Singles
    second: Singles
    second_bias: Singles
    last: Singles
    last_bias: Singles
    shared: Singles  # this and the next two are working memory
    hidden: Singles
    deeper: Singles


def input_widths(own: int) -> dict[str, int]:
    """The width of a row for each head. The heads for tasks and cells take the situation besides."""
    tasks = WIDTHS["tasks"] + own
    return {
        "tasks": tasks,
        "cells": WIDTHS["cells"] + own,
        "situation": WIDTHS["context"] + FIRST_TASK * own + tasks,
    }


@inner
def _add_product(
    total: Singles, values: Singles, weight: Singles, first: int, low: float, high: float
) -> None:
    for index in range(len(values)):
        value, row = np.float32(min(max(values[index], low), high)), weight[first + index]
        if value != 0:
            for output in range(len(total)):
                total[output] += value * row[output]


@inner
def _take_in(head: Head, context: Singles, tasks: Singles, chosen: int) -> None:
    """Compute the part of the first layer that comes from the situation, which is the same for every row."""
    first = len(head.first) - len(context) - tasks.shape[1]
    for index in range(len(head.shared)):
        head.shared[index] = head.first_bias[index]
    _add_product(head.shared, context, head.first, first, -LIMIT, LIMIT)
    if chosen >= 0:
        _add_product(head.shared, tasks[chosen], head.first, first + len(context), -LIMIT, LIMIT)


@inner
def _score(head: Head, row: Singles, output: int) -> float:
    hidden, deeper, last, score = head.hidden, head.deeper, head.last, head.last_bias[output]
    for index in range(len(hidden)):
        hidden[index] = head.shared[index]
    for index in range(len(deeper)):
        deeper[index] = head.second_bias[index]
    _add_product(hidden, row, head.first, 0, -LIMIT, LIMIT)
    _add_product(deeper, hidden, head.second, 0, 0.0, np.inf)
    for index in range(len(deeper)):
        score += max(deeper[index], np.float32(0)) * last[index, output]
    return score


@kernel
def _score_actions(
    for_tasks: Head,
    for_cells: Head,
    alone: Head,
    context: Singles,
    tasks: Singles,
    cells: Singles,
    scores: Singles,
) -> None:
    chosen, own = -1, 0.0
    for task in range(len(tasks)):
        chosen = task if tasks[task, CHOSEN] else chosen
    head, rows, first = (
        (for_tasks, tasks, FIRST_TASK) if chosen < 0 else (for_cells, cells, FIRST_TASK + len(tasks))
    )
    _take_in(head, context, tasks, chosen)
    scores[:] = -np.inf
    for index in range(len(rows)):
        if rows[index, LEGAL]:
            scores[first + index] = _score(head, rows[index], 0)
            own += scores[first + index] * rows[index, OWN]
    _take_in(alone, context, tasks, chosen)
    scores[KEEP], scores[WAIT] = own + _score(alone, context[:0], KEEP), _score(alone, context[:0], WAIT)
    if context[NEEDED]:
        scores[WAIT] = BARRED


class EntityScorer(OwnsArrays):
    def __init__(self, heads: Mapping[str, Layers]) -> None:
        def head(layers: Layers) -> Head:
            memory = (np.zeros_like(layers[index][1]) for index in (0, 0, 1))
            return Head._make(
                [*(np.array(part, np.float32, order="C") for layer in layers for part in layer), *memory]
            )

        self._heads = tuple(head(heads[name]) for name in HEADS)

    def scores(self, obs: Mapping[str, Singles], mask: Flags) -> Singles:
        check_width(obs["tasks"].shape[1], len(self._heads[0].first) - len(self._heads[2].first))
        (for_tasks, for_cells, alone), scores = self._heads, np.empty(len(mask), np.float32)
        _score_actions(for_tasks, for_cells, alone, obs["context"], obs["tasks"], obs["cells"], scores)
        return np.where(mask, scores, -np.inf)

    def __call__(self, obs: Mapping[str, Singles], mask: Flags) -> int:
        return int(self.scores(obs, mask).argmax())


def save_entity_scorer(
    path: str | os.PathLike[str],
    heads: Mapping[str, Layers],
    turn_options: Mapping[str, Any],
    notes: Mapping[str, Any],
) -> None:
    own = len(heads["tasks"][0][0]) - len(heads["situation"][0][0]) - WIDTHS["tasks"]
    arrays = {key: array for name in HEADS for key, array in layer_arrays(heads[name], f"{name}_").items()}
    write_weights(
        path, {**notes, **turn_options, "kind": "assign", "features": _FEATURES, "own_features": own}, arrays
    )


def load_entity_scorer(
    weights: WeightsFile, features: FeatureFunction | None = None, **turn_options: Any
) -> AssignAllocator:
    """`turn_options` replaces the `revise_every` and `queue` that the weights were trained with."""
    weights.expect("features", _FEATURES)
    widths = input_widths(weights.count_own(features))
    heads = {name: weights.layers(f"{name}_", 3, widths[name] + widths["situation"], 1) for name in HEADS[:2]}
    heads["situation"] = weights.layers("situation_", 3, widths["situation"], FIRST_TASK)
    trained: dict[str, Any] = {name: weights.header.get(name) for name in ("revise_every", "queue")}
    trained["relocations"] = False  # a network that has not learnt what they are would choose them at random
    return AssignAllocator(EntityScorer(heads), features=features, **(trained | turn_options))

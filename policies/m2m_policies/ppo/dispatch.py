"""A scorer of Dispatch's candidates, run with NumPy."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from m2m_env.envs.common.normalisation import Scaling
from m2m_env.envs.common.own_features import FeatureFunction
from m2m_env.envs.dispatch.allocator import DispatchAllocator
from m2m_env.envs.dispatch.features import FEATURES, N_ACTIONS, N_FEATURES
from m2m_env.jit.arrays import Flags, Singles
from m2m_policies.common.weights import Layers, WeightsFile, check_width, layer_arrays, write_weights


class Scorer:
    """One small network scores every candidate; the best legal one is chosen."""

    def __init__(self, layers: Layers, scaling: Scaling | None) -> None:
        self.layers, self.scaling = layers, scaling

    def __call__(self, observation: Singles, mask: Flags) -> int:
        check_width(len(observation) // N_ACTIONS, len(self.layers[0][0]))
        values = (self.scaling.apply(observation) if self.scaling else observation).reshape(len(mask), -1)
        for weight, bias in self.layers[:-1]:
            values = np.maximum(values @ weight + bias, 0)
        return int(np.where(mask, values @ self.layers[-1][0][:, 0], -np.inf).argmax())


def save_scorer(
    path: str | os.PathLike[str], layers: Layers, scaling: Scaling | None, notes: Mapping[str, Any]
) -> None:
    """It gets the lowest version that can hold it, so that the most releases read it."""
    own, arrays = (
        len(layers[0][0]) - N_FEATURES,
        layer_arrays(layers) | (scaling._asdict() if scaling else {}),
    )
    facts = {"features": FEATURES, **({"kind": "dispatch", "own_features": own} if own else {})}
    write_weights(path, {**notes, **facts}, arrays, 3 if own else 2 if scaling else 1)


def _take_scaling(weights: WeightsFile, size: int) -> Scaling:
    scaling = Scaling(*(weights.arrays.pop(name, np.zeros(0)) for name in Scaling._fields))
    fits = [part.shape for part in scaling] == [(size,), (size,), ()]
    if not (fits and np.isfinite(scaling.mean).all() and (scaling.spread > 0).all() and scaling.clip > 0):
        raise weights.damaged("its observation statistics are missing or impossible")
    return scaling


def load_scorer(weights: WeightsFile, features: FeatureFunction | None = None) -> DispatchAllocator:
    weights.expect("features", list(FEATURES))
    width = N_FEATURES + weights.count_own(features)
    is_scaled = weights.header["version"] == 2 or not weights.arrays.keys().isdisjoint(Scaling._fields)
    scaling = _take_scaling(weights, N_ACTIONS * width) if is_scaled else None
    layers = weights.layers("", max(1, (len(weights.arrays) + 1) // 2), width, 1)
    return DispatchAllocator(Scorer(layers, scaling), features)

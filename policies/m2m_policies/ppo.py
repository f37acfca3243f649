"""`ppo` and other trained allocators, run with NumPy alone."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from m2m_env.core.codes import Flags, Singles
from m2m_env.errors import InputError
from m2m_env.files.archives import read_archive, write_archive
from m2m_env.offers.dispatch_allocator import DispatchAllocator
from m2m_env.offers.features import FEATURES, WAIT_ACTION
from m2m_env.offers.rounds import OBSERVATION_SIZE
from m2m_env.offers.scaling import Scaling

FORMAT, VERSION = "m2m-weights", 2
SHIPPED = Path(__file__).with_name("weights") / "ppo.npz"
Layers = Sequence[tuple[Singles, Singles]]  # weight (inputs, outputs) and bias, with ReLU in between


class Scorer:
    """One small network scores every candidate; the best legal one is chosen."""

    def __init__(self, layers: Layers, scaling: Scaling | None, may_wait: bool) -> None:
        self.layers, self.scaling, self.may_wait = layers, scaling, may_wait

    def __call__(self, observation: Singles, mask: Flags) -> int:
        values = (self.scaling.apply(observation) if self.scaling else observation).reshape(len(mask), -1)
        for weight, bias in self.layers[:-1]:
            values = np.maximum(values @ weight + bias, 0)
        scores = np.where(mask, values @ self.layers[-1][0][:, 0], -np.inf)
        return int((scores if self.may_wait or not mask[0] else scores[:WAIT_ACTION]).argmax())


def save_weights(
    path: str | os.PathLike[str], layers: Layers, scaling: Scaling | None, notes: Mapping[str, Any]
) -> None:
    """Version 2 adds the scaling. Weights without one are written as version 1, which every release reads."""
    arrays = {
        f"{name}{index}": part
        for index, layer in enumerate(layers)
        for name, part in zip("wb", layer, strict=True)
    }
    arrays |= scaling._asdict() if scaling else {}
    write_archive(path, FORMAT, VERSION if scaling else 1, {"features": FEATURES, **notes}, arrays)


def shipped_allocator() -> DispatchAllocator:
    """It learned under full load, where a better job soon comes. Elsewhere it would wait for ever, so it may not."""
    return load_allocator(SHIPPED, may_wait=False)


def _take_scaling(path: str | os.PathLike[str], arrays: dict[str, Any]) -> Scaling:
    scaling = Scaling(*(arrays.pop(name, np.zeros(0)) for name in Scaling._fields))
    fits = [part.shape for part in scaling] == [(OBSERVATION_SIZE,), (OBSERVATION_SIZE,), ()]
    if not (fits and np.isfinite(scaling.mean).all() and (scaling.spread > 0).all() and scaling.clip > 0):
        raise InputError(f"{path} is damaged: its observation statistics are missing or impossible")
    return scaling


def load_allocator(path: str | os.PathLike[str], may_wait: bool = True) -> DispatchAllocator:
    header, arrays = read_archive(path, FORMAT, VERSION)
    scaling = _take_scaling(path, arrays) if header["version"] > 1 else None
    if header.get("features") != list(FEATURES):
        raise InputError(f"{path} was trained on other features: {header.get('features')}")
    layers, width = [], len(FEATURES)
    for index in range(max(1, (len(arrays) + 1) // 2)):
        weight, bias = arrays.get(f"w{index}"), arrays.get(f"b{index}")
        if weight is None or bias is None or bias.ndim != 1 or weight.shape != (width, len(bias)):
            raise InputError(f"{path} is damaged: layer {index} is missing or does not take {width} inputs")
        if not (np.isfinite(weight).all() and np.isfinite(bias).all()):
            raise InputError(f"{path} is damaged: layer {index} holds values that are not finite")
        layers.append((weight.astype(np.float32), bias.astype(np.float32)))
        width = len(bias)
    if width != 1:
        raise InputError(f"{path} is damaged: its last layer gives {width} scores, not 1")
    return DispatchAllocator(Scorer(layers, scaling, may_wait))

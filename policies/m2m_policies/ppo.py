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
from m2m_env.offers.features import FEATURES

FORMAT, VERSION = "m2m-weights", 1
SHIPPED = Path(__file__).with_name("weights") / "ppo.npz"
Layers = Sequence[tuple[Singles, Singles]]  # weight (inputs, outputs) and bias, with ReLU in between


class Scorer:
    """One small network scores every candidate; the best legal one is chosen."""

    def __init__(self, layers: Layers) -> None:
        self.layers = layers

    def __call__(self, observation: Singles, mask: Flags) -> int:
        values = observation.reshape(len(mask), -1)
        for weight, bias in self.layers[:-1]:
            values = np.maximum(values @ weight + bias, 0)
        return int(np.where(mask, values @ self.layers[-1][0][:, 0], -np.inf).argmax())


def save_weights(path: str | os.PathLike[str], layers: Layers, notes: Mapping[str, Any]) -> None:
    arrays = {
        f"{name}{index}": part
        for index, layer in enumerate(layers)
        for name, part in zip("wb", layer, strict=True)
    }
    write_archive(path, FORMAT, VERSION, {"features": FEATURES, **notes}, arrays)


def load_allocator(path: str | os.PathLike[str]) -> DispatchAllocator:
    header, arrays = read_archive(path, FORMAT, VERSION)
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
    return DispatchAllocator(Scorer(layers))

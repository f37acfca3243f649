"""The file of trained weights. Its header's `kind` says what they are for."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from m2m_env.envs.common.own_features import FeatureFunction
from m2m_env.errors import InputError
from m2m_env.files.archives import read_archive, write_archive
from m2m_env.jit.arrays import Singles

FORMAT, VERSION = "m2m-weights", 3
"""Version 1 is a scorer for Dispatch, 2 adds its scaling, and 3 adds `kind` and `own_features`."""
SHIPPED = Path(__file__).parents[1] / "weights"
Layers = Sequence[tuple[Singles, Singles]]  # weight (inputs, outputs) and bias, with ReLU in between


def layer_arrays(layers: Layers, prefix: str = "") -> dict[str, Singles]:
    return {
        f"{prefix}{name}{index}": part
        for index, layer in enumerate(layers)
        for name, part in zip("wb", layer, strict=True)
    }


def write_weights(
    path: str | os.PathLike[str], notes: Mapping[str, Any], arrays: Mapping[str, Any], version: int = VERSION
) -> None:
    write_archive(path, FORMAT, version, notes, arrays)


class WeightsFile(NamedTuple):
    path: str
    header: dict[str, Any]
    arrays: dict[str, Any]

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "WeightsFile":
        header, arrays = read_archive(path, FORMAT, VERSION)
        if header["version"] < 3:
            header |= {"kind": "dispatch", "own_features": 0}
        return cls(os.fspath(path), header, arrays)

    def damaged(self, cause: str) -> InputError:
        return InputError(f"{self.path} is damaged: {cause}")

    def expect(self, name: str, value: Any) -> None:
        if self.header.get(name) != value:
            raise InputError(f"{self.path} was trained on other {name}: {self.header.get(name)}")

    def layers(self, prefix: str, count: int, width: int, outputs: int) -> Layers:
        layers = []
        for index in range(count):
            weight, bias = self.arrays.get(f"{prefix}w{index}"), self.arrays.get(f"{prefix}b{index}")
            if weight is None or bias is None or bias.ndim != 1 or weight.shape != (width, len(bias)):
                raise self.damaged(f"layer {prefix}{index} is missing or does not take {width} inputs")
            if not (np.isfinite(weight).all() and np.isfinite(bias).all()):
                raise self.damaged(f"layer {prefix}{index} holds values that are not finite")
            layers.append((weight.astype(np.float32, order="C"), bias.astype(np.float32)))
            width = len(bias)
        if width != outputs:
            raise self.damaged(f"its last layer gives {width} scores, not {outputs}")
        return layers

    def count_own(self, features: FeatureFunction | None) -> int:
        """The number of the user's own features. A file holds no code, so their function has to be given again."""
        count = self.header.get("own_features")
        if type(count) is not int or count < 0:
            raise self.damaged(f"it has own_features={count!r}")
        if count and features is None:
            raise InputError(
                f"{self.path} was trained with {count} features of your own; give their function as features=, "
                f"or on the command line as {self.path},features=module:name"
            )
        if features is not None and not count:
            raise InputError(f"{self.path} was trained without features=, so it cannot use them")
        return count


def check_width(found: int, wanted: int) -> None:
    if found != wanted:
        raise InputError(
            f"these weights take rows of {wanted} features, but with features= they have {found}"
        )

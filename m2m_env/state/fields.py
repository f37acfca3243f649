"""How a field of the state is described. `State` is the table of these descriptions."""

from typing import Any, NamedTuple

import numpy as np

from m2m_env.features import Feature
from m2m_env.grid.cells import CellKind
from m2m_env.jit.arrays import NONE, Flags, Ints
from m2m_env.state.codes import TaskKind
from m2m_env.state.sizes import Sizes


def _greatest(sizes: Sizes) -> dict[str, int]:
    """The bounds that depend on the scenario. A new kind of cell or task widens only the spaces that can hold it."""
    return {
        "skus": sizes.skus - 1,
        "pool": sizes.pool - 1,
        "cells": sizes.rows * sizes.columns - 1,
        "charge": sizes.battery,
        "cell kinds": CellKind.CHARGER if sizes.chargers else CellKind.OUTBOUND_STATION,
        "task kinds": TaskKind.RELOCATION if Feature.RELOCATIONS in sizes.features_on else TaskKind.TRANSFER,
    }


class Field(NamedTuple):
    """What spaces, validation, padding, `state()` and recordings need to know about one field."""

    axes: tuple[str | int, ...]  # the shape in an observation; a name is a member of `Sizes`
    low: int
    # A number, or a key of `_greatest`, such as "cells". A tuple has one for each column.
    high: int | str | tuple[str, ...]
    fill: int = NONE  # the value in padding, in an empty slot, and while the field's feature is off
    feature: Feature | None = None  # an observation has the field only while this is on

    def shape(self, sizes: Sizes) -> tuple[int, ...]:
        return tuple([getattr(sizes, axis) if isinstance(axis, str) else axis for axis in self.axes])

    def bounds(self, sizes: Sizes, is_padded: bool = False) -> tuple[int, Ints]:
        """The least value, and the greatest in each column. Padding adds `fill` to the range."""
        can_be_padded = not self.feature or self.axes[0] in ("robots", "pool")
        has_fill = self.feature in sizes.features_off or (is_padded and can_be_padded)
        last = _greatest(sizes)
        if isinstance(self.high, tuple):
            high: Any = [last[name] for name in self.high]
        else:
            # Gymnasium warns of a range with one value, which a floor of one cell would give.
            high = max(last[self.high], self.high == "cells") if isinstance(self.high, str) else self.high
        return min(self.low, self.fill) if has_fill else self.low, np.array(high, np.int32)

    @property
    def holds_cells(self) -> Flags:
        """Whether its values are cells, for each column. Padding numbers those by the wider floor."""
        return np.array(self.high, str) == "cells"

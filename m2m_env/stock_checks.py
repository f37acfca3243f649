"""Whether the stock and the storage of a scenario suit its demand, and what supply has to be invented."""

import numpy as np

from m2m_env.demand.orders.log_plan import LogPlan, plan_log
from m2m_env.demand.stock import Items
from m2m_env.demand.task_lists import OrderLog
from m2m_env.errors import InputError, counted, warn
from m2m_env.grid.cells import INBOUND_STATIONS, CellKind
from m2m_env.jit.arrays import NONE, Ints
from m2m_env.layouts.layout import Layout
from m2m_env.settings import Settings


def check_storage(log: OrderLog, stock: Items | None, layout: Layout) -> None:
    """Check a log whose every unit is a task, and say what supply its stock file leaves to be invented."""
    needed, cause = log.cells_needed, "brings in so much more than it sends out"
    if stock is not None:
        missing, left = log.shortfalls(stock.items_by_sku(len(log.sku_names)))
        needed, cause = left + bool(missing.any() or log.inbound.any()), "leaves so much of the stock"
        _warn_of_invented(log, log.sku, missing, has_file=True)
    if needed > layout.count(CellKind.STORAGE):
        raise InputError(
            f"{log.name} {cause} that it needs {needed} storage cells, "
            f"but layout {layout.name!r} has {layout.count(CellKind.STORAGE)}"
        )


def _warn_of_invented(log: OrderLog, sku: Ints, units: Ints, has_file: bool) -> None:
    by_sku = np.bincount(sku, units, len(log.sku_names)).astype(np.int64)
    if count := int(np.count_nonzero(by_sku)):
        most = np.argsort(-by_sku, kind="stable")[: min(count, 3)]
        names = ", ".join(f"{by_sku[each]:,} of {log.sku_names[each][:40]!r}" for each in most)
        warn(
            f"{log.name} asks for more than {'the stock file has' if has_file else 'fits in the first stock'}, so a "
            f"supply of {counted(by_sku.sum(), 'unit')} of {counted(count, 'SKU')} is invented "
            f"({names}{', ...' * (count > 3)}); the lines that need it wait until it is stored"
        )


def plan_orders(scenario: Settings, log: OrderLog, stock: Items | None, layout: Layout) -> LogPlan:
    settings = scenario.units_per_item, scenario.density, scenario.time_scale, scenario.due_in
    plan = plan_log(log, stock, layout.count(CellKind.STORAGE), *settings)
    invented = plan.supply[plan.supply["line"] == NONE]
    _warn_of_invented(log, invented["sku"], invented["units"], has_file=stock is not None)
    if len(plan.supply) and not layout.count(*INBOUND_STATIONS):
        raise InputError(
            f"{log.name} needs a supply of {counted(plan.supply['units'].sum(), 'unit')}, "
            f"but layout {layout.name!r} has no inbound station"
        )
    return plan


def check_generated(scenario: Settings, stock: Items | None, layout: Layout) -> None:
    items = round(scenario.density * layout.count(CellKind.STORAGE)) if stock is None else len(stock.sku)
    skus = min(items, scenario.n_skus) if stock is None else len(np.unique(stock.sku))
    if items == 0:
        raise InputError(
            f"generated orders ask for what is in stock, but density={scenario.density} leaves none"
        )
    if skus < 2 * scenario.lines_per_order - 1:
        warn(
            f"orders will have fewer lines than lines_per_order={scenario.lines_per_order}, since each line has "
            f"another SKU, and the stock has at most {skus}"
        )

"""The rules of orders again, slow and plain. It sees observations only, and follows a whole episode."""

from collections import Counter
from types import SimpleNamespace

import numpy as np

from tests.referee import (
    CHARGER,
    INBOUND,
    OUTBOUND,
    RELOCATION,
    SENDS_OUT,
    STORAGE,
    TAKES_IN,
    check_moves_and_jobs,
    check_relocations,
    relocated_skus,
)

_FACTS = ("kind", "id", "sku", "released", "start", "destination", "units", "order", "due")


def pool_of(obs):
    return {
        int(slot): SimpleNamespace(**{name: int(obs[f"task_{name}"][slot]) for name in _FACTS})
        for slot in np.flatnonzero(~np.isin(obs["task_kind"], (0, RELOCATION)))
    }


def units_inside(obs):
    """By SKU, the units in storage, on robots, and in items that wait at stations."""
    units, pool = Counter(), pool_of(obs)
    for sku, count in zip(obs["items"].flat, obs["item_units"].flat, strict=True):
        assert (sku >= 0) == (count > 0)
        units[sku] += count
    for slot, count in zip(obs["robot_task"], obs["robot_units"], strict=True):
        assert (slot >= 0) == (count > 0)
        units[obs["task_sku"][slot]] += count
    for slot, task in pool.items():
        units[task.sku] += task.units * (task.kind == INBOUND and slot not in obs["robot_task"])
    return +units


class OrderReferee:
    """Call it with each transition. `orders` then has what it saw of each: its lines, station and times."""

    def __init__(self, scenario):
        self.scenario, self.orders, self.supply, self.last_id = scenario, {}, set(), -1
        self.delivered, self.supplied, self.visits, self.served = Counter(), Counter(), 0, 0

    def __call__(self, obs, action, result):
        after, reward, terminated, _, info = result
        if obs["time"][0] == 0:
            self._admit(obs, list(pool_of(obs).values()))
            self.first = units_inside(obs) - self.supplied
        cells, self.queues = check_moves_and_jobs(obs, action, result)
        self.time, self.pool, self.made = int(after["time"][0]), pool_of(obs), []
        self.items, self.units = obs["items"].flatten(), obs["item_units"].flatten()
        self.carried, self.load = obs["robot_task"].tolist(), obs["robot_units"].tolist()
        self.moving = relocated_skus(obs)
        for robot, cell in enumerate(cells):
            done, held = 0, obs["robot_wait"][robot] - 1
            if held < 0:
                was_loaded, done = self.carried[robot] >= 0, self._drop(robot, cell)
                drops = max(done, was_loaded and self.carried[robot] < 0)
                held = drops * self.scenario.drop_time + self._pick(robot, cell) * self.scenario.pick_time
                if (
                    cell != obs["robot_cell"][robot]
                    and "battery" in obs
                    and obs["grid"].flat[cell] != CHARGER
                ):
                    held = held if after["robot_charge"][robot] else max(held, self.scenario.rescue_steps)
            assert info["completed"][robot] == done
            assert after["robot_wait"][robot] == held or (held == 0 and self.scenario.breakdown_rate)
        assert reward == info["completed"].sum()
        check_relocations(obs, after, self.moving)
        self._compare(after)
        self._check_slots(after)
        assert units_inside(after) + self.delivered == self.first + self.supplied
        if terminated:
            assert not pool_of(after)
            assert all(order.delivered == order.wanted for order in self.orders.values())

    def _drop(self, robot, cell):
        slot = self.carried[robot]
        if slot < 0 or cell != self.queues[robot][0][2]:
            return 0
        if slot in self.moving:
            assert self.items[cell] == -1
            self.items[cell], self.units[cell] = (
                self.moving.pop(self.queues[robot].pop(0)[0]),
                self.load[robot],
            )
            self.carried[robot], self.load[robot] = -1, 0
            return 0
        sku, self.carried[robot], done = self.pool[slot].sku, -1, 0
        if self.pool[slot].kind == INBOUND:
            assert self.items[cell] == -1
            self.items[cell], self.units[cell], self.load[robot] = sku, self.load[robot], 0
            self._close(slot)
            return 1
        others = [s for s, task in self.pool.items() if (task.sku, task.destination) == (sku, cell)]
        others = [s for s in others if s != slot and s not in self.carried]
        for served in [slot, *sorted(others, key=lambda s: (self.pool[s].released, self.pool[s].id))]:
            if self.load[robot]:
                self._serve(robot, self._close(served))
                done += 1
        if self.load[robot]:
            self.made.append((INBOUND, sku, self.time, cell, -1, self.load[robot], -1, -1))
        self.load[robot], self.visits, self.served = 0, self.visits + 1, self.served + done
        return done

    def _serve(self, robot, line):
        units, order = min(line.units, self.load[robot]), self.orders[line.order]
        self.load[robot] -= units
        self.delivered[line.sku] += units
        order.delivered[line.sku] += units
        order.last = self.time
        if units < line.units:
            rest = line.units - units
            self.made.append(
                (OUTBOUND, line.sku, line.released, -1, line.destination, rest, line.order, line.due)
            )

    def _close(self, slot):
        self.queues = [[job for job in queue if job[0] != slot] for queue in self.queues]
        return self.pool.pop(slot)

    def _pick(self, robot, cell):
        if self.carried[robot] >= 0 or not self.queues[robot] or cell != self.queues[robot][0][1]:
            return False
        self.carried[robot], _, station = self.queues[robot][0]
        if self.carried[robot] not in self.pool:  # a relocation
            self.moving[self.carried[robot]], self.load[robot] = self.items[cell], self.units[cell]
            self.items[cell], self.units[cell] = -1, 0
            return True
        task = self.pool[self.carried[robot]]
        if task.kind == INBOUND:
            self.load[robot] = task.units
            return True
        assert self.items[cell] == task.sku
        self.load[robot], self.items[cell], self.units[cell] = self.units[cell], -1, 0
        order = self.orders[task.order]
        if order.station is None:
            order.station, order.started = station, self.time
        assert order.station == station
        for other in self.pool.values():
            other.destination = station if other.order == task.order else other.destination
        return True

    def _compare(self, after):
        assert after["items"].ravel().tolist() == self.items.tolist()
        assert after["item_units"].ravel().tolist() == self.units.tolist()
        assert (after["robot_task"].tolist(), after["robot_units"].tolist()) == (self.carried, self.load)
        assert [
            [job for job in queue if job[0] >= 0] for queue in after["allocation"].tolist()
        ] == self.queues
        pool = pool_of(after)
        assert {slot: pool.pop(slot, None) for slot in self.pool} == self.pool
        new = sorted(pool.values(), key=lambda task: task.id)
        made = [tuple(value for name, value in vars(task).items() if name != "id") for task in new]
        assert made[: len(self.made)] == self.made
        self._admit(after, new[len(self.made) :])

    def _admit(self, obs, tasks):
        """New lines and supply. An order enters whole before the next, and only as far as stock covers it."""
        for task in tasks:
            assert task.id > self.last_id
            assert task.released <= obs["time"][0]
            self.last_id = task.id
            if task.kind == INBOUND:
                assert obs["grid"].flat[task.start] in TAKES_IN
                assert 0 < task.units <= self.scenario.units_per_item
                self.supplied[task.sku] += task.units
                self.supply.add(task.id)
                continue
            assert task.order not in list(self.orders)[:-1]
            order = self.orders.setdefault(
                task.order,
                SimpleNamespace(
                    wanted=Counter(), delivered=Counter(), lines=0, station=None, started=None, last=None
                ),
            )
            assert task.destination == (-1 if order.station is None else order.station)
            assert (task.released, task.due) == vars(order).setdefault("times", (task.released, task.due))
            order.wanted[task.sku] += task.units
            order.lines += 1
        wanted, stock = Counter(), units_inside(obs)
        for task in pool_of(obs).values():
            wanted[task.sku] += task.units * (task.kind == OUTBOUND)
            stock[task.sku] -= task.units * (task.id in self.supply)
        assert wanted <= stock
        loose = np.count_nonzero(obs["task_kind"] == INBOUND) + sum(
            obs["task_kind"][slot] != INBOUND for slot in obs["robot_task"] if slot >= 0
        )
        assert loose <= np.count_nonzero((obs["grid"] == STORAGE) & (obs["items"] < 0))

    def _check_slots(self, after):
        """Only the order that entered last can be open with no line in the pool."""
        is_station = np.isin(after["grid"], SENDS_OUT)
        held = Counter(
            o.station for o in self.orders.values() if o.station is not None and o.delivered != o.wanted
        )
        shown = Counter(
            {
                int(cell): self.scenario.order_slots - after["free_slots"].flat[cell]
                for cell in np.flatnonzero(is_station)
            }
        )
        last = list(self.orders.values())[-1:]
        assert held <= shown <= held + Counter(o.station for o in last if o.delivered == o.wanted)
        assert (after["free_slots"] >= 0).all()
        assert not after["free_slots"][~is_station].any()

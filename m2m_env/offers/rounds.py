"""One step's worth of decisions. Environments and wrapped policies both make theirs here."""

import numpy as np

from m2m_env.core.codes import NONE, TASK, Allocation, Flags, Ints, Rejection, Singles, ints
from m2m_env.core.compiled import kernel
from m2m_env.core.copies import OwnsArrays
from m2m_env.core.floor import Floor
from m2m_env.core.state import State
from m2m_env.core.workspace import Workspace
from m2m_env.offers.candidates import (
    Shortlist,
    list_candidates,
    measure_follow_on,
    new_shortlist,
    note_visits,
)
from m2m_env.offers.choices import take_job
from m2m_env.offers.features import N_ACTIONS, N_FEATURES, describe_candidates
from m2m_env.offers.market import Market, MarketMemory, list_offers
from m2m_env.sim.jobs import objection_to

OBSERVATION_SIZE = N_ACTIONS * N_FEATURES


def legal_actions(observation: Singles) -> Flags:
    """The action mask, read off one observation or a batch of them."""
    return observation[..., ::N_FEATURES] > 0


class Round(OwnsArrays):
    """The free robots choose in turn (`next_robot`, `choose`) or all at once (`describe_all`, `choose_all`)."""

    def __init__(self) -> None:
        self._memory = MarketMemory()
        self._workspace: Workspace[Shortlist] = Workspace()

    def begin(self, state: State, floor: Floor) -> None:
        robots = len(state.robot_cell)
        self.shortlist = self._workspace.fit((floor, robots), lambda: new_shortlist(floor, robots))
        self.jobs, self.robot, self._floor = state.allocation.copy(), NONE, floor
        market = self._memory.open(state, floor, self.jobs)
        # The graph is shared, so it stays out of copies.
        self._parts = (market.state, *market[2:])

    @property
    def market(self) -> Market:
        return Market(self._parts[0], self._floor.graph, *self._parts[1:])

    def next_robot(self) -> Singles:
        """Move on to the next free robot, and describe its choices. `robot` is NONE if none has any."""
        observation = np.empty(OBSERVATION_SIZE, np.float32)
        self.robot = _describe_next(self.market, self.shortlist, self.jobs, self.robot + 1, observation)
        return observation

    def choose(self, action: int) -> None:
        """An action that is masked out counts as waiting."""
        self.choose_all(
            np.array([self.robot], np.int32), np.array([action], np.int32), ints((len(self.jobs), 1))
        )

    def describe_all(self) -> Singles:
        observations = np.empty((len(self.jobs), OBSERVATION_SIZE), np.float32)
        _describe_all(self.market, self.shortlist, self.jobs, observations)
        return observations

    def choose_all(self, robots: Ints, actions: Ints, rejections: Ints) -> None:
        """In this order. A robot whose task or cell is gone by then gets no job, and a reason in `rejections`."""
        _choose(self.market, self.shortlist, self.jobs, robots, actions, rejections)


@kernel
def _describe_next(market: Market, shortlist: Shortlist, jobs: Allocation, robot: int, out: Singles) -> int:
    offers = list_offers(market)
    measure_follow_on(market, offers, shortlist)
    note_visits(market, shortlist, jobs)
    while robot < len(jobs) and jobs[robot, 0, TASK] != NONE:
        robot += 1
    if robot == len(jobs) or list_candidates(market, offers, shortlist, robot) == 0:
        robot = NONE
        shortlist.candidates[0, 0]["task"] = NONE
    describe_candidates(market, shortlist, jobs, max(robot, 0), out)
    return robot


@kernel
def _describe_all(market: Market, shortlist: Shortlist, jobs: Allocation, out: Singles) -> None:
    offers = list_offers(market)
    measure_follow_on(market, offers, shortlist)
    note_visits(market, shortlist, jobs)
    for robot in range(len(jobs)):
        list_candidates(market, offers if jobs[robot, 0, TASK] == NONE else 0, shortlist, robot)
        describe_candidates(market, shortlist, jobs, robot, out[robot])


@kernel
def _choose(
    market: Market, shortlist: Shortlist, jobs: Allocation, robots: Ints, actions: Ints, rejections: Ints
) -> None:
    for index in range(len(robots)):
        job = shortlist.candidates[robots[index], actions[index]]
        task, start, destination = job["task"], job["start"], job["destination"]
        reason = (
            Rejection.ACCEPTED
            if task == NONE
            else objection_to(market.state, market.claims, task, start, destination)
        )
        rejections[robots[index], 0] = reason.value
        if task != NONE and reason == Rejection.ACCEPTED:
            take_job(market, jobs[robots[index], 0], task, start, destination)

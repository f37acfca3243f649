"""The rules that a built-in allocator follows between jobs, around its own choice of jobs."""

from collections.abc import Callable
from dataclasses import dataclass

from m2m_env.allocation.between_jobs.charging import (
    NO_CHARGING,
    THRESHOLD,
    Charging,
    limit_jobs,
    new_charging,
    send_to_chargers,
)
from m2m_env.allocation.between_jobs.lulls import LOW_THRESHOLD, charge_in_lulls
from m2m_env.allocation.between_jobs.on_duty import on_duty
from m2m_env.allocation.between_jobs.parking import Parking, new_parking, park
from m2m_env.allocation.between_jobs.relocation import (
    Slotting,
    add_relocation,
    keep_relocations,
    new_slotting,
    observe_demand,
)
from m2m_env.allocation.job_index import JobIndexCache
from m2m_env.checks.values import check_choice, check_flag
from m2m_env.grid.cells import Cells
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import ints
from m2m_env.jit.workspace import Workspace
from m2m_env.sim.jobs import drop_illegal_jobs
from m2m_env.state.codes import Allocation
from m2m_env.state.state import State, has_relocations


@dataclass(frozen=True)
class IdleOptions:
    """The options that every built-in allocator takes."""

    park: bool = False
    charge: str = "threshold"
    relocate: bool = False

    def __post_init__(self) -> None:
        check_flag("park", self.park)
        check_choice("charge", self.charge, ("threshold", "lulls"))
        check_flag("relocate", self.relocate)


class IdleRules:
    """The memory of those rules for one episode.

    They charge only once their idle goals have been asked for. Until then, no planner would take a robot to a charger.
    """

    def __init__(self, options: IdleOptions) -> None:
        self.options, self._is_charging = options, False
        self._charging: Workspace[Charging] = Workspace()
        self._parking: Workspace[Parking] = Workspace()
        self._slotting: Workspace[Slotting] = Workspace()
        self._index = JobIndexCache()

    def _charging_for(self, state: State, floor: Floor) -> Charging:
        if not self._is_charging:
            return NO_CHARGING
        threshold = LOW_THRESHOLD if self.options.charge == "lulls" else THRESHOLD
        return self._charging.fit(
            (floor, len(state.robot_charge)), lambda: new_charging(state, floor, threshold)
        )

    def allocate(
        self,
        assign: Callable[[State, Floor], Allocation],
        state: State,
        floor: Floor,
        assigns_relocations: bool,
    ) -> Allocation:
        """Let `assign` give jobs to the robots on duty, and add the relocations, unless it does that itself."""
        relocates = not assigns_relocations and has_relocations(state)
        if not relocates and not (self._is_charging and len(state.battery)):
            return assign(state, floor)
        charging = self._charging_for(state, floor)
        if self.options.charge == "lulls" and len(charging.chargers):
            charge_in_lulls(state, floor.graph, charging)
        (shown, robots, relocating), jobs = on_duty(state, charging, relocates), ints(state.allocation.shape)
        if len(robots):
            jobs[robots] = assign(shown, floor)
        if relocates:
            self._add_relocations(state, floor, charging, jobs, relocating)
        limit_jobs(state, floor.graph, charging, jobs)
        return jobs

    def _add_relocations(
        self, state: State, floor: Floor, charging: Charging, jobs: Allocation, in_force: int
    ) -> None:
        has_spare_robot = False
        if self.options.relocate:
            slotting = self._slotting.fit((floor, len(state.task_kind)), lambda: new_slotting(state, floor))
            has_spare_robot = observe_demand(state, charging, slotting, jobs, in_force)
        if in_force or has_spare_robot:
            job_index = self._index.open(state, floor, jobs)
            if not keep_relocations(job_index, charging, jobs):
                drop_illegal_jobs(state, job_index.claims, jobs, ints(jobs.shape[:2]))
            elif has_spare_robot:
                add_relocation(job_index, charging, slotting, jobs)

    def idle_goals(self, state: State, floor: Floor, jobs: Allocation) -> Cells:
        self._is_charging, goals = True, ints(len(jobs))
        if len((charging := self._charging_for(state, floor)).chargers):
            send_to_chargers(state, floor.graph, charging, jobs)
            goals[:] = charging.goals
        if self.options.park:
            parking = self._parking.fit((floor, len(jobs)), lambda: new_parking(state, floor))
            park(state, floor.graph, parking, jobs, goals)
        return goals

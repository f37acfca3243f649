"""The rules again, slow and plain, sharing no code with the simulator. It checks one transition."""

from collections import Counter

import numpy as np

WALL, STORAGE, CHARGER = 1, 2, 7
TAKES_IN, SENDS_OUT = (3, 5), (3, 6)
INBOUND, OUTBOUND, TRANSFER, RELOCATION = 1, 2, 3, 4
UP, RIGHT, DOWN, LEFT = 1, 2, 3, 4
OFFSETS = [(0, 0), (-1, 0), (0, 1), (1, 0), (0, -1)]


def moved(grid, cell, move):
    row, column = divmod(cell, grid.shape[1])
    row, column = row + OFFSETS[move][0], column + OFFSETS[move][1]
    on_map = 0 <= row < grid.shape[0] and 0 <= column < grid.shape[1]
    return row * grid.shape[1] + column if on_map and grid[row, column] != WALL else cell


def turns_and_drives(obs, moves):
    """Returns the robots' new headings, or None without turning, and the moves that are no turns."""
    if "robot_heading" not in obs:
        return None, list(moves)
    clockwise = {UP: RIGHT, RIGHT: DOWN, DOWN: LEFT, LEFT: UP}
    headings, drives = [], []
    for heading, move, wait in zip(obs["robot_heading"].tolist(), moves, obs["robot_wait"], strict=True):
        turns = move not in (0, heading) and not wait
        headings.append(heading if not turns else move if clockwise[move] == heading else clockwise[heading])
        drives.append(0 if turns else move)
    return headings, drives


def expected_cells(obs, moves):
    cells = obs["robot_cell"].tolist()
    wanted = [
        c if wait else moved(obs["grid"], c, m)
        for c, m, wait in zip(cells, moves, obs["robot_wait"], strict=True)
    ]
    while True:
        crowd, edges = Counter(wanted), set(zip(cells, wanted, strict=True))
        stopped = [c if crowd[w] > 1 or (w, c) in edges else w for c, w in zip(cells, wanted, strict=True)]
        if stopped == wanted:
            return wanted
        wanted = stopped


def is_line(obs, task):
    return "task_order" in obs and obs["task_kind"][task] == OUTBOUND


def has_one_errand(obs, task):
    return "task_errand_count" in obs and obs["task_errand_count"][task] == 1


def order_to_start(obs, task):
    """The number of a task's order if that has no station yet, or else None."""
    return obs["task_order"][task] if is_line(obs, task) and obs["task_destination"][task] < 0 else None


def can_start(obs, task, cell):
    if obs["task_kind"][task] == OUTBOUND:
        return (
            cell >= 0
            and obs["grid"].flat[cell] == STORAGE
            and obs["items"].flat[cell] == obs["task_sku"][task]
        )
    if obs["task_kind"][task] == RELOCATION:
        return cell >= 0 and obs["grid"].flat[cell] == STORAGE and obs["items"].flat[cell] >= 0
    return cell >= 0 and obs["task_kind"][task] != 0 and cell == obs["task_start"][task]


def can_end(obs, task, cell):
    if obs["task_kind"][task] == TRANSFER or (is_line(obs, task) and obs["task_destination"][task] >= 0):
        return cell == obs["task_destination"][task]
    kinds = (STORAGE,) if obs["task_kind"][task] in (INBOUND, RELOCATION) else SENDS_OUT
    return cell >= 0 and obs["grid"].flat[cell] in kinds and obs["items"].flat[cell] == -1


def holds(obs, task, cell):
    """Whether a job keeps others off one of its cells."""
    shared = "shared_stations" in obs and obs["grid"].flat[cell] != STORAGE
    return obs["task_kind"][task] != TRANSFER and not shared


def reason_against(obs, job, tasks, starts, ends, agreed):
    """`agreed` has the station of each order that the accepted jobs would start."""
    task, start, end = job
    order = order_to_start(obs, task)
    faults = [
        obs["task_kind"][task] == 0,
        task in tasks,
        not can_start(obs, task, start),
        not can_end(obs, task, end) or agreed.get(order, end) != end,
        start in starts and holds(obs, task, start),
        end in ends and holds(obs, task, end),
        False,  # only a carried job can have been changed
        order not in (None, *agreed) and list(agreed.values()).count(end) >= obs["free_slots"].flat[end],
    ]
    return next((code for code, fault in enumerate(faults, 1) if fault), 0)


def accepted_queues(obs, allocation):
    wanted, old = np.asarray(allocation).tolist(), obs["allocation"].tolist()
    carriers = [robot for robot, task in enumerate(obs["robot_task"]) if task >= 0]
    first = {}
    for robot in carriers:
        job = wanted[robot][0]
        first[robot] = job if job[:2] == old[robot][0][:2] and can_end(obs, job[0], job[2]) else old[robot][0]
    while True:
        crowd = Counter(job[2] for job in first.values() if holds(obs, job[0], job[2]))
        displaced = [robot for robot, job in first.items() if crowd[job[2]] > 1 and job != old[robot][0]]
        if not displaced:
            break
        first[displaced[0]] = old[displaced[0]][0]
    reasons = [[0] * len(queue) for queue in wanted]
    for robot in carriers:
        if (job := wanted[robot][0]) != first[robot]:
            reasons[robot][0] = 7 if job[:2] != first[robot][:2] else 6 if can_end(obs, job[0], job[2]) else 4

    queues = [[first[robot]] if robot in first else [] for robot in range(len(wanted))]
    tasks, starts, ends = {job[0] for job in first.values()}, set(), set(crowd)
    agreed = {}
    for place in range(len(wanted[0])):
        for robot, queue in enumerate(queues):
            task, start, end = wanted[robot][place]
            if task < 0 or (place == 0 and robot in first):
                continue
            reasons[robot][place] = reason_against(obs, (task, start, end), tasks, starts, ends, agreed)
            if not reasons[robot][place]:
                queue.append([task, start, end])
                tasks, starts, ends = tasks | {task}, starts | {start}, ends | {end}
                if (order := order_to_start(obs, task)) is not None:
                    agreed[order] = end
    return queues, reasons


def is_legal(obs, allocation):
    return not np.any(accepted_queues(obs, allocation)[1])


def check_batteries(obs, after):
    """How long a rescue takes is no part of the observation, so it has a test of its own."""
    (full, steps), time = obs["battery"].tolist(), int(obs["time"][0])
    assert after["battery"].tolist() == [full, steps]
    for robot, (charge, cell) in enumerate(
        zip(obs["robot_charge"].tolist(), after["robot_cell"], strict=True)
    ):
        is_on_charger = obs["grid"].flat[cell] == CHARGER
        if cell != obs["robot_cell"][robot]:
            charge = max(0, charge - (2 if obs["robot_task"][robot] >= 0 else 1))
            assert charge > 0 or is_on_charger or after["robot_wait"][robot] > 0
        elif is_on_charger:
            charge = min(full, charge + (time + 1) * full // steps - time * full // steps)
        elif charge == 0 and obs["robot_wait"][robot] == 1:
            charge = full // 5
        assert after["robot_charge"][robot] == charge


def check_relocations(obs, after, carried_skus):
    """They stand, have no id, and do not age. `carried_skus` has the SKU of each that is carried now."""
    assert ((after["task_kind"] == RELOCATION) == (obs["task_kind"] == RELOCATION)).all()
    for task in np.flatnonzero(obs["task_kind"] == RELOCATION):
        facts = [after[f"task_{name}"][task] for name in ("id", "sku", "released", "start", "destination")]
        assert facts == [-1, carried_skus.get(task, -1), after["time"][0], -1, -1]


def relocated_skus(obs):
    return {
        task: obs["task_sku"][task]
        for task in obs["robot_task"]
        if task >= 0 and obs["task_kind"][task] == RELOCATION
    }


def check_moves_and_jobs(obs, action, result):
    """Returns the robots' new cells, and their queues before any pickup or drop."""
    after, info = result[0], result[4]
    assert after["time"][0] == obs["time"][0] + 1
    assert (after["grid"] == obs["grid"]).all()

    headings, drives = turns_and_drives(obs, action["moves"])
    if headings:
        assert after["robot_heading"].tolist() == headings
        assert after["turn_time"] == obs["turn_time"]
        assert (after["robot_wait"][obs["robot_heading"] != headings] >= obs["turn_time"] - 1).all()
    cells = expected_cells(obs, drives)
    assert after["robot_cell"].tolist() == cells
    assert len(set(cells)) == len(cells)
    assert info["blocked"].tolist() == ((np.asarray(drives) != 0) & (obs["robot_cell"] == cells)).tolist()

    queues, reasons = accepted_queues(obs, action["allocation"])
    assert info["rejections"].tolist() == reasons
    assert info["rejected_jobs"] == np.count_nonzero(reasons)
    if "battery" in obs:
        check_batteries(obs, after)
    return cells, queues


def check_transition(obs, action, result, demand="adaptive"):
    after, reward, _, _, info = result
    cells, queues = check_moves_and_jobs(obs, action, result)
    items, carried, done = obs["items"].flatten(), obs["robot_task"].tolist(), []
    moving = relocated_skus(obs)
    errands = [
        [cell for cell in row if cell >= 0] for row in obs.get("task_errands", [[]] * len(obs["task_kind"]))
    ]
    for robot, (cell, queue) in enumerate(zip(cells, queues, strict=True)):
        service_time = -1
        if obs["robot_wait"][robot] == 0:
            if carried[robot] < 0 and queue and cell == queue[0][1] and has_one_errand(obs, queue[0][0]):
                carried[robot] = queue[0][0]
            if carried[robot] >= 0 and errands[carried[robot]]:
                if cell == errands[carried[robot]][0]:
                    errands[carried[robot]].pop(0)
            elif carried[robot] in moving and cell == queue[0][2]:
                assert items[cell] == -1
                items[cell], carried[robot] = moving.pop(queue.pop(0)[0]), -1
            elif carried[robot] >= 0 and cell == queue[0][2]:
                done.append(queue.pop(0)[0])
                if obs["task_kind"][done[-1]] == INBOUND:
                    assert items[cell] == -1
                    items[cell] = obs["task_sku"][done[-1]]
                carried[robot], service_time = -1, after["time"][0] - obs["task_released"][done[-1]]
            if carried[robot] < 0 and queue and cell == queue[0][1]:
                carried[robot] = queue[0][0]
                if obs["task_kind"][carried[robot]] == RELOCATION:
                    moving[carried[robot]], items[cell] = items[cell], -1
                elif holds(obs, carried[robot], cell):
                    assert items[cell] == obs["task_sku"][carried[robot]]
                    items[cell] = -1
        else:
            assert after["robot_wait"][robot] == obs["robot_wait"][robot] - 1 or obs["robot_wait"][robot] == 1
        assert info["service_time"][robot] == service_time
    assert reward == len(done)
    assert after["robot_task"].tolist() == carried

    check_relocations(obs, after, moving)
    if "task_errands" in obs:
        width = obs["task_errands"].shape[1]
        obs = {**obs, "task_errands": np.array([row + [-1] * (width - len(row)) for row in errands])}
    _check_pool(obs, after, done, items, {queue[0][2] for queue in queues if queue}, demand)
    assert after["items"].ravel().tolist() == items.tolist()
    for queue, in_force in zip(queues, after["allocation"].tolist(), strict=True):
        kept = [job for job in queue if can_end(after, job[0], job[2])]
        assert kept[:1] == queue[:1]
        assert in_force == kept + [[-1, -1, -1]] * (len(in_force) - len(kept))


def _check_pool(obs, after, done, items, destinations, demand):
    """Open tasks stay as they are. New inbound ones add their item to `items`, unless it goes into a buffer."""
    for task, kind in enumerate(after["task_kind"]):
        if kind == RELOCATION:
            continue
        if obs["task_kind"][task] != 0 and task not in done:
            assert all(
                np.all(after[name][task] == obs[name][task]) for name in obs if name.startswith("task_")
            )
        elif kind != 0:
            assert after["task_id"][task] not in obs["task_id"]
            assert demand == "fixed" or after["task_id"][task] > obs["task_id"].max()
            assert after["task_released"][task] <= after["time"][0]
            if kind == INBOUND:
                station = after["task_start"][task]
                assert obs["grid"].flat[station] in TAKES_IN
                if holds(after, task, station):
                    assert items[station] == -1
                    assert station not in destinations
                    items[station] = after["task_sku"][task]
    unpicked = [
        t for t, kind in enumerate(after["task_kind"]) if kind == OUTBOUND and t not in after["robot_task"]
    ]
    stock = Counter(after["items"][after["grid"] == STORAGE].tolist()) + Counter(
        relocated_skus(after).values()
    )
    assert Counter(after["task_sku"][unpicked].tolist()) <= stock

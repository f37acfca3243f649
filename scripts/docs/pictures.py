"""Draw the manual's pictures of the envs, and take its screenshot of the replay, which needs Chromium."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from playwright.sync_api import sync_playwright

import m2m_env
import m2m_policies
from m2m_baselines.reports.plots import png_bytes
from m2m_env.render import palette
from m2m_env.render.picture import cell_pixels

DOCS = Path(__file__).parents[2] / "docs"
ROWS, COLUMNS = 17, 20  # of the Small ids
SIDE = 11  # of a robot's view


def make(name: str, **options: Any) -> Any:
    return gym.make(f"M2M/{name}Small-v0", render_mode="rgb_array", **options)


def show_floor(axes: Any, frame: Any, title: str, has_key: bool = True) -> None:
    """The axes count cells."""
    size = cell_pixels((ROWS, COLUMNS), 800)
    frame = frame if has_key else frame[: ROWS * size]
    axes.imshow(frame, extent=(-0.5, frame.shape[1] / size - 0.5, frame.shape[0] / size - 0.5, -0.5))
    axes.set_title(title, fontsize=11)
    axes.set_axis_off()


def mark(axes: Any, cells: Any, marker: str, size: float, label: str, colour: str = palette.BLACK) -> None:
    rows, columns = np.divmod(np.unique(cells), COLUMNS)
    axes.scatter(columns, rows, size, "none", marker, edgecolors="white", linewidths=4)
    axes.scatter(columns, rows, size, "none", marker, edgecolors=colour, linewidths=2, label=label)


def deciding(name: str, **options: Any) -> tuple[Any, list[m2m_env.Decision]]:
    """An env, and a list whose last entry is always the decision at hand."""
    decisions: list[m2m_env.Decision] = []

    def note(decision: m2m_env.Decision) -> Any:
        decisions.append(decision)
        return np.zeros((len(decision.legal), 1))

    return make(name, features=note, **options), decisions


def warehouse() -> Figure:
    env, policy = make("Warehouse"), m2m_policies.make("m2m")
    obs, _ = env.reset(seed=0)
    for _ in range(40):
        obs = env.step(policy(obs))[0]
    figure = Figure((6, 5.9), layout="constrained")
    show_floor(figure.subplots(), env.render(), "You choose every robot's jobs and moves")
    return figure


def dispatch() -> Figure:
    env, decisions = deciding("Dispatch")
    env.reset(seed=0)
    for _ in range(30):
        env.step(0)
    now, figure = decisions[-1], Figure((6, 6.2), layout="constrained")
    jobs, axes = now.jobs[now.legal & (now.jobs[:, 0] >= 0)], figure.subplots()
    show_floor(axes, env.render(), f"One free robot picks among {len(jobs)} candidate jobs")
    mark(axes, now.robot_cell[now.robot], "o", 900, "the robot", palette.VERMILION)
    mark(axes, jobs[:, 1], "D", 260, "their starts")
    mark(axes, jobs[:, 2], "s", 380, "their destinations", palette.GREEN)
    figure.legend(loc="outside lower center", ncols=3, markerscale=0.5, frameon=False)
    return figure


def assign() -> Figure:
    env, decisions = deciding("Assign", revise_every=None, teacher=m2m_policies.make_allocator("nearest"))
    info = env.reset(seed=0)[1]
    stages: list[tuple[int, m2m_env.Decision, Any]] = []
    while info["time"] < 40 or [stage for stage, _, _ in stages[-3:]] != [0, 1, 2]:
        stages.append((info["stage"], decisions[-1], env.render()))
        info = env.step(info["teacher_action"])[4]
    figure = Figure((9, 3.1), layout="constrained")
    for axes, (stage, now, frame) in zip(figure.subplots(1, 3), stages[-3:], strict=True):
        jobs = now.jobs[now.legal & (now.jobs[:, 0] >= 0)]
        wanted = np.isin(
            now.items, now.task_sku[jobs[:, 0]][now.task_kind[jobs[:, 0]] == m2m_env.TaskKind.OUTBOUND]
        )
        starts = np.r_[
            np.flatnonzero(wanted & (now.grid == m2m_env.CellKind.STORAGE)), now.task_start[jobs[:, 0]]
        ]
        cells = jobs[:, stage] if stage else starts[starts >= 0]
        show_floor(
            axes, frame, ("1. Any free task", "2. Any item of its SKU", "3. Any free station")[stage], False
        )
        mark(axes, cells, "s", 95, "legal choices" if stage == 0 else "", palette.GREEN)
        mark(axes, now.robot_cell[now.robot], "o", 330, "the robot" if stage == 0 else "", palette.VERMILION)
    figure.legend(loc="outside lower center", ncols=2, markerscale=0.7, frameon=False)
    return figure


def driving() -> tuple[Any, Any, Any]:
    """The picture, the observation and the robots' cells, after some steps of heading for the goals."""
    env = make("Fleet", control="moves")
    recorder, obs = m2m_env.Recorder.of(env), env.reset(seed=0)[0]
    for _ in range(5):
        obs = env.step(1 + obs[:, -4:].argmax(axis=1))[0]
    *_, last = recorder.to_recording().observations()
    return env.render(), obs, last["robot_cell"]


def robots() -> Figure:
    (frame, obs, cells), figure = driving(), Figure((7.6, 5.6), layout="constrained")
    robot = int(np.abs(cells % COLUMNS - COLUMNS // 2).argmin())
    row, column = divmod(int(cells[robot]), COLUMNS)
    panels = figure.subplot_mosaic("fa;fb;fc", width_ratios=(3.6, 1))
    show_floor(panels["f"], frame, 'With control="moves", each agent sees 11 by 11 cells')
    corner = (column - SIDE / 2, row - SIDE / 2)
    panels["f"].add_patch(Rectangle(corner, SIDE, SIDE, fill=False, linewidth=3, edgecolor=palette.GREEN))
    planes = obs[robot, : 3 * SIDE**2].reshape(3, SIDE, SIDE)
    for name, plane, title in zip("abc", planes, ("walls", "robots", "nearer the goal"), strict=True):
        panels[name].imshow(plane, cmap="RdBu", vmin=-1, vmax=1)
        panels[name].set(title=title, xticks=[], yticks=[])
    return figure


def fleet() -> Figure:
    (frame, obs, _), figure = driving(), Figure((9, 3.5), layout="constrained")
    floor, rows = figure.subplots(1, 2, width_ratios=(2, 3))
    show_floor(floor, frame, "Ten robots", False)
    figure.colorbar(rows.imshow(obs, cmap="RdBu", vmin=-1, vmax=1, aspect="auto", interpolation="none"))
    rows.set(title='One array, with control="moves"', ylabel="robot", yticks=range(len(obs)))
    rows.set_xticks([60, 181, 302], ["walls", "robots", "nearer the goal"])
    return figure


def photograph_replay() -> None:
    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
    ]
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        command = f"compare nearest learned --set demand=fixed --steps 600 --seeds 1 --out {folder}"
        subprocess.run([sys.executable, "-m", "m2m_cli", *command.split()], check=True, capture_output=True)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        page = browser.new_page(viewport={"width": 1100, "height": 1000})
        page.goto(Path(folder, "report.html").as_uri())
        page.get_by_text("step 0 of 600").wait_for()
        page.fill("#time", "400")
        page.fill("#follow", "3")
        page.locator("#replay").screenshot(path=DOCS / "replay.png")


if __name__ == "__main__":
    for draw in (warehouse, dispatch, assign, robots, fleet):
        (DOCS / f"envs/{draw.__name__}.png").write_bytes(png_bytes(draw()))
    photograph_replay()

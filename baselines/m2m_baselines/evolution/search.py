"""Evolution strategies with mirrored pairs (Salimans, Ho, Chen, Sidor and Sutskever, arXiv:1703.03864, 2017).

Both episodes of a pair share a scenario and a seed, so their difference owes less to luck. A pair moves the
weights of a regime only as far as it was played in that regime.
"""

import os
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from m2m_baselines.evaluation.folders import training_folder, warn_of_lost_weights
from m2m_baselines.evaluation.workers import run_trials
from m2m_baselines.suites.training_scenarios import (
    TRAINING_SEEDS,
    VALIDATION_SEEDS,
    Objective,
    TrainingScenario,
    draw_training_scenario,
    play,
)
from m2m_env.checks.values import check_integer
from m2m_env.files.archives import check_settings, read_archive, write_archive
from m2m_env.jit.arrays import Floats
from m2m_policies.learned.allocator import SHAPE, LearnedPricing, on_top_of_plus, save_prices
from m2m_policies.learned.terms import TERMS
from m2m_policies.m2m_plus import plus_allocator

FORMAT, VERSION = "m2m-evolution", 1
GENERATIONS, PAIRS, SCENARIOS = 60, 48, 144
_UNITS = np.array(list(TERMS.values()))
_FIRST_RATE, _LAST_RATE = 0.4, 0.1
_USUAL_GAP = {Objective.THROUGHPUT: 0.025, Objective.WAVE: 0.035, Objective.FLOW: 0.1}
"""The typical difference between the results of a pair, by objective. Far larger ones are clipped."""
_AVERAGED = 0.12
"""The weights that are validated and saved are a moving average of the search's, with this rate a generation."""
_VALIDATE_EVERY = 10
Curve = list[dict[str, float]]


class Trial(NamedTuple):
    case: TrainingScenario
    seed: int
    point: Floats | None  # in units of the search; None for m2m-plus


def _try(trial: Trial) -> tuple[float, Floats]:
    """Play one trial. Returns its log objective, and the mean mix of regimes."""
    if trial.point is None:
        return play(trial.case, plus_allocator(), trial.seed), np.zeros(SHAPE[0])
    pricing, mixes = LearnedPricing(trial.point * _UNITS), []
    merit = play(trial.case, on_top_of_plus(pricing), trial.seed, lambda: mixes.append(pricing.inputs.mix))
    return merit, np.mean(mixes, axis=0)


def _run_all(function: Callable[[Any], Any], jobs: Sequence[Any], workers: int | None) -> list[Any]:
    """Results in the order of the jobs, so that the number of workers changes nothing."""
    results: list[Any] = [None] * len(jobs)
    for (index, _), result in run_trials(lambda job: function(job[1]), list(enumerate(jobs)), workers, None):
        if isinstance(result, BaseException):
            raise result
        results[index] = result
    return results


def _play_pair(job: tuple[int, TrainingScenario, Floats]) -> tuple[Floats, Floats]:
    """Play a mirrored pair. Returns its estimate of the gradient, and its mix of regimes."""
    seed, case, point = job
    noise = np.random.default_rng(seed).standard_normal(SHAPE)
    (up, mix), (down, _) = (_try(Trial(case, seed, point + sign * noise)) for sign in (1, -1))
    return np.tanh((up - down) / _USUAL_GAP[case.objective] / 1.5) * mix[:, None] * noise, mix


def _validate(point: Floats | None, cases: list[TrainingScenario], workers: int | None) -> Floats:
    trials = [Trial(case, VALIDATION_SEEDS + index, point) for index, case in enumerate(cases)]
    return np.array([merit for merit, _ in _run_all(_try, trials, workers)])


def _leads(gaps: Floats, cases: list[TrainingScenario]) -> dict[str, float]:
    """The ratio to m2m-plus for each objective, and a `score` in which each is scaled by its typical difference."""
    means = {
        objective: gaps[[case.objective == objective for case in cases]].mean() for objective in Objective
    }
    leads = {objective.name.lower(): float(np.exp(mean)) for objective, mean in means.items()}
    return leads | {
        "score": float(np.mean([mean / _USUAL_GAP[objective] for objective, mean in means.items()]))
    }


def _resume(path: Path, settings: dict[str, int]) -> tuple[int, Curve, Floats, Floats]:
    if not path.exists():
        return 0, [], np.zeros(SHAPE), np.zeros(SHAPE)
    header, arrays = read_archive(path, FORMAT, VERSION)
    check_settings(path, header["settings"], settings)
    return header["generation"], header["curve"], arrays["point"], arrays["average"]


def evolve(
    folder: str | os.PathLike[str],
    *,
    generations: int = GENERATIONS,
    pairs: int = PAIRS,
    drills: int = SCENARIOS,
    seed: int = 0,
    workers: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Curve:
    """Learn prices on top of those of m2m-plus, or go on from the checkpoint in `folder`. Returns the curve.

    `drills` is the number of training scenarios, and a quarter as many again are held out.
    The weights that do best on those are saved as weights.npz.
    """
    generations, pairs = (
        check_integer("generations", generations, 1),
        check_integer("pairs", pairs, 1, 10_000),
    )
    drills, seed = check_integer("drills", drills, 3, 10_000), check_integer("seed", seed, 0, 1_000_000)
    with training_folder(Path(folder)):
        return _search(
            Path(folder), generations, {"pairs": pairs, "drills": drills, "seed": seed}, workers, progress
        )


def _save_weights(out: Path, average: Floats, generation: int, settings: dict[str, int]) -> None:
    save_prices(out / "weights.npz", average * _UNITS, {"generation": generation, "settings": settings})


def _search(
    out: Path,
    generations: int,
    settings: dict[str, int],
    workers: int | None,
    progress: Callable[[int, int], None] | None,
) -> Curve:
    pairs, n_scenarios, seed = settings["pairs"], settings["drills"], settings["seed"]
    done, curve, point, average = _resume(out / "checkpoint.npz", settings)
    if (curve or done >= generations) and not (out / "weights.npz").exists():
        _save_weights(out, average, done, settings)
        best = max(curve, key=lambda entry: entry["score"])["generation"] if curve else done
        warn_of_lost_weights(out / "weights.npz", f"generation {done}", f"generation {best}")
    if done >= generations:
        return curve
    started = time.monotonic() - (curve[-1]["seconds"] if curve else 0)
    training = _run_all(draw_training_scenario, range(TRAINING_SEEDS, TRAINING_SEEDS + n_scenarios), workers)
    held_out = _run_all(
        draw_training_scenario, range(VALIDATION_SEEDS, VALIDATION_SEEDS + max(3, n_scenarios // 4)), workers
    )
    reference = _validate(None, held_out, workers)

    for generation in range(done + 1, generations + 1):
        numbers = range((generation - 1) * pairs, generation * pairs)
        jobs = [
            (TRAINING_SEEDS + (seed << 32) + number, training[number % n_scenarios], point)
            for number in numbers
        ]
        directions, mixes = map(np.array, zip(*_run_all(_play_pair, jobs, workers), strict=True))
        rate = _FIRST_RATE + (_LAST_RATE - _FIRST_RATE) * generation / generations
        point = point + rate * directions.sum(axis=0) / np.sqrt(1 + (mixes**2).sum(axis=0))[:, None]
        average = average + max(_AVERAGED, 1 / generation) * (point - average)
        if generation % _VALIDATE_EVERY == 0 or generation == generations:
            leads = _leads(_validate(average, held_out, workers) - reference, held_out)
            if all(leads["score"] > earlier["score"] for earlier in curve):
                _save_weights(out, average, generation, settings)
            curve.append({"generation": generation, "seconds": time.monotonic() - started, **leads})
        notes = {"settings": settings, "generation": generation, "curve": curve}
        write_archive(out / "checkpoint.npz", FORMAT, VERSION, notes, {"point": point, "average": average})
        if progress:
            progress(generation, generations)
    return curve

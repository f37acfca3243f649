"""A policy's episodes in `M2M/Warehouse-v0`, as a Minari dataset."""

import dataclasses
import os
import shutil
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from m2m_baselines.evaluation.episodes import check_fit
from m2m_baselines.evaluation.policy_specs import PolicySpec
from m2m_env.checks.limits import MAX_ARCHIVE_BYTES
from m2m_env.errors import InputError
from m2m_env.layouts.generator import is_built_in
from m2m_env.scenario import Scenario

ENV_ID = "M2M/Warehouse-v0"


def find_folder(dataset_id: str) -> Path:
    """Where Minari will keep a new dataset."""
    try:
        import h5py  # noqa: F401
        from minari.dataset.minari_dataset import parse_dataset_id
        from minari.storage import get_dataset_path
    except ImportError as error:
        raise InputError(f"datasets need Minari ({error}); run: pip install 'minari[hdf5]'") from None
    try:
        parse_dataset_id(dataset_id)
    except (TypeError, ValueError):
        raise InputError(f"{dataset_id!r} is no Minari id; those look like 'warehouse/nearest-v0'") from None
    try:
        folder = Path(get_dataset_path(dataset_id)).resolve()
    except OSError as error:
        raise InputError(f"cannot make the folder for datasets: {error}") from None
    if folder.exists():
        raise InputError(f"{folder} exists already; choose another id or version, or delete it")
    return folder


def _portable_settings(scenario: Scenario, folder: Path) -> tuple[dict[str, Any], dict[Path, Any]]:
    """The settings as JSON can hold them. They name copies of the user's files, whose originals come second."""
    files = {}
    settings = {name: getattr(scenario, name) for name in Scenario.setting_names()}
    for name in ("layout", "tasks", "stock"):
        given = settings[name]
        if given is not None and not (name == "layout" and isinstance(given, str) and is_built_in(given)):
            copy = folder / name / Path(given).name
            settings[name], files[copy] = os.fspath(copy), given
    settings["columns"] = dict(scenario.columns) if scenario.columns else None
    return {name: value for name, value in settings.items() if value != getattr(Scenario, name)}, files


def _stacked(steps: list[dict[str, Any]]) -> dict[str, Any]:
    return {name: np.array([step[name] for step in steps]) for name in steps[0]}


def _play(policy_spec: PolicySpec, scenario: Scenario, seed: int) -> Any:
    from minari.data_collector import EpisodeBuffer

    env, policy = gym.make(ENV_ID, scenario=scenario).unwrapped, policy_spec.build()
    check_fit(policy, scenario)
    obs, info = env.reset(seed=seed)
    policy.reset(seed)
    most = MAX_ARCHIVE_BYTES // sum(field.nbytes for field in obs.values())
    too_long = InputError(f"a dataset's episode can have {most:,} steps of this scenario; lower --steps")
    if scenario.setup.last_arrival is None and scenario.setup.max_steps > most:
        raise too_long
    observations, infos = [obs], [info]
    actions: list[dict[str, Any]] = []
    results: list[tuple[Any, bool, bool]] = []
    while not (results and any(results[-1][1:])):
        if len(actions) == most:
            raise too_long
        action = policy({name: field.copy() for name, field in obs.items()})
        obs, reward, terminated, truncated, info = env.step(action)
        actions.append({name: np.array(part, np.int32) for name, part in action.items()})
        observations.append(obs)
        infos.append(info)
        results.append((reward, terminated, truncated))
    rewards, terminations, truncations = map(list, zip(*results, strict=True))
    return EpisodeBuffer(
        seed=seed,
        observations=_stacked(observations),
        actions=_stacked(actions),
        rewards=rewards,
        terminations=terminations,
        truncations=truncations,
        infos=_stacked(infos),
    )


def _create(dataset_id: str, folder: Path, policy_spec: PolicySpec, scenario: Scenario) -> Any:
    import minari

    settings, files = _portable_settings(scenario, folder)
    env, name = (
        gym.make(ENV_ID, scenario=scenario),
        f"{policy_spec.label} with {policy_spec.build_with_planner()[1]}",
    )
    spec = dataclasses.replace(gym.spec(ENV_ID), kwargs=settings)
    env.unwrapped.spec = spec
    # Minari asks for an author and a link, which only the user can give.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        dataset = minari.create_dataset_from_buffers(dataset_id, [], env.unwrapped, algorithm_name=name)
    for copy, original in files.items():
        copy.parent.mkdir()
        shutil.copyfile(original, copy)
    return dataset


def record_dataset(
    dataset_id: str,
    folder: Path,
    policy_spec: PolicySpec,
    scenario: Scenario,
    seeds: Iterable[int],
    progress: Callable[[int], None],
) -> Any:
    """Each episode is saved in `find_folder`'s folder as it ends. `progress` is called with the number that are."""
    dataset = None
    for done, seed in enumerate(seeds, 1):
        episode = _play(policy_spec, scenario, seed)
        try:
            if dataset is None:
                dataset = _create(dataset_id, folder, policy_spec, scenario)
            dataset.update_dataset_from_buffer([episode])
        except OSError as error:
            raise InputError(f"cannot write to {folder}: {error}") from None
        progress(done)
    return dataset

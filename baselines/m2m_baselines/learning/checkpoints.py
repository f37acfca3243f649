"""Checkpoints as plain arrays, so that resuming unpickles nothing."""

from pathlib import Path
from typing import Any

import torch

from m2m_env.errors import InputError
from m2m_env.files.archives import check_settings, read_archive, write_archive
from m2m_env.scenario import Scenario

FORMAT, VERSION = "m2m-checkpoint", 1


def save_checkpoint(path: Path, model: Any, settings: dict[str, Any], curve: list[dict[str, float]]) -> None:
    arrays = {f"policy.{name}": tensor.numpy() for name, tensor in model.policy.state_dict().items()}
    for index, moments in model.policy.optimizer.state_dict()["state"].items():
        arrays |= {f"optimizer.{index}.{name}": tensor.numpy() for name, tensor in moments.items()}
    write_archive(
        path,
        FORMAT,
        VERSION,
        {"settings": settings, "decisions": model.num_timesteps, "curve": curve},
        arrays,
    )


def load_checkpoint(path: Path, model: Any, settings: dict[str, Any]) -> list[dict[str, float]]:
    """Restore the model, and return the learning curve so far."""
    header, arrays = read_archive(path, FORMAT, VERSION)
    # A setting that is newer than the checkpoint had its default.
    defaults = {name: getattr(Scenario, name, None) for name in settings}
    check_settings(path, defaults | header["settings"], settings)
    weights, optimizer = {}, model.policy.optimizer.state_dict()
    for key, array in arrays.items():
        part, name = key.split(".", 1)
        if part == "policy":
            weights[name] = torch.tensor(array)
        else:
            index, name = name.split(".")
            optimizer["state"].setdefault(int(index), {})[name] = torch.tensor(array)
    try:
        model.policy.load_state_dict(weights)
    except RuntimeError:
        raise InputError(f"{path} was made with other features; use another folder") from None
    model.policy.optimizer.load_state_dict(optimizer)
    model.num_timesteps = header["decisions"]
    return header["curve"]

"""What an episode depends on, so that saved ones are reused only when nothing has changed."""

import functools
import hashlib
import importlib.metadata
import io
import os
import platform
import sys
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

import m2m_baselines.metrics
import m2m_env
import m2m_policies
from m2m_baselines.evaluation.policy_specs import PolicySpec
from m2m_env.scenario import Scenario

_LIBRARIES = ("m2m-env", "gymnasium", "numba", "numpy", "scipy")


def library_versions() -> dict[str, str]:
    return {
        "python": platform.python_version(),
        **{name: importlib.metadata.version(name) for name in _LIBRARIES},
    }


def describe(scenario: Scenario) -> dict[str, Any]:
    """A scenario's settings for JSON, with defaults worked out and a digest of what its files hold."""
    setup = scenario.setup
    settings = {name: getattr(setup, name, getattr(scenario, name)) for name in Scenario.setting_names()}
    for name in ("layout", "tasks", "stock"):
        given = getattr(scenario, name)
        settings[name] = (
            os.fspath(given) if isinstance(given, str | os.PathLike) else getattr(given, "name", None)
        )
    for name in ("columns", "log_words"):
        settings[name] = {str(key): value for key, value in (getattr(scenario, name) or {}).items()} or None
    settings["load_profile"] = scenario.load_profile and list(scenario.load_profile)
    settings["n_chargers"] = setup.n_chargers if scenario.battery_steps else None
    if scenario.order_slots:
        settings |= {"stations": "shared", "demand": "fixed" if setup.has_fixed_demand else scenario.demand}
    # Where in its file a task stands changes no run.
    tasks = (vars(setup.tasks) | {"lines": None}).values() if setup.tasks else ()
    arrays = [setup.layout.grid, *(value for value in tasks if isinstance(value, np.ndarray))]
    arrays += setup.stock or ()
    arrays += getattr(setup.tasks, "errands", None) or ()
    settings["digest"] = digest(*((array.shape, array.tobytes()) for array in arrays))
    return settings


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def policy_digest(policy_spec: PolicySpec) -> str:
    """A digest of a policy's options and state, our sources, and the user's own modules."""
    policy = policy_spec.build()
    policy.reset(0)
    pickler = _StablePickler(state := io.BytesIO())
    try:
        pickler.dump(policy)
    except Exception:  # nothing is known of its state, so nothing saved can be trusted
        return digest(os.urandom(16))
    own = any(
        module.split(".")[0] not in ("m2m_env", "m2m_policies", "numpy", "builtins")
        for module in pickler.modules
    )
    sources = _user_sources(policy_spec.folder, pickler.modules) if own else []
    return digest(state.getvalue(), sources, _project_sources(), library_versions())


@functools.cache
def _project_sources() -> str:
    """A digest of the code that runs and measures an episode."""
    folders = [Path(package.__path__[0]) for package in (m2m_env, m2m_policies, m2m_baselines.metrics)]
    files = [path for folder in folders for path in sorted(folder.rglob("*.py"))]
    return digest(*(path.read_bytes() for path in (*files, Path(__file__).with_name("episodes.py"))))


def _user_sources(folder: str, used: set[str]) -> list[bytes]:
    """The modules that the policy's classes come from, and those loaded from the user's folder."""
    paths = set()
    for name, module in list(sys.modules.items()):
        path = vars(module).get("__file__") if hasattr(module, "__dict__") else None
        if isinstance(path, str) and name != "__main__" and Path(path).is_file():
            local = (
                Path(path).is_relative_to(folder)
                and "site-packages" not in path
                and not name.startswith("m2m_")
            )
            if local or name in used:
                paths.add(path)
    return [Path(path).read_bytes() for path in sorted(paths)]


class _StablePickler(cloudpickle.Pickler):  # type: ignore[misc]
    """A pickler whose output is the same in every process.

    It leaves out the ids of classes and addresses of tensors.
    """

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.modules: set[str] = set()
        self._classes: set[type] = set()

    def reducer_override(self, thing: Any) -> Any:
        module = getattr(thing, "__module__", None)
        if (
            callable(thing)
            and isinstance(module, str)
            and not module.startswith(("_", "cloudpickle", "functools"))
        ):
            self.modules.add(module)
        if isinstance(thing, type) and (module == "__main__" or "<locals>" in thing.__qualname__):
            members = (
                []
                if thing in self._classes
                else [item for item in vars(thing).items() if item[0] != "_abc_impl"]
            )
            self._classes.add(thing)
            return list, ((thing.__qualname__, thing.__bases__ if members else (), members),)
        if type(thing).__module__.startswith("torch") and hasattr(thing, "detach"):
            return list, ((thing.detach().cpu().numpy(),),)
        return super().reducer_override(thing)

"""The ways to name a policy, and how each is built."""

import importlib
import inspect
import os
import re
import sys
import tomllib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import cloudpickle

import m2m_policies
from m2m_env.envs.common.adapters import AllocatorAdapter, plan_in
from m2m_env.errors import InputError, warn
from m2m_env.files.outputs import note_input
from m2m_env.planners.registry import make_planner
from m2m_env.protocols import Allocator, Policy
from m2m_env.state.state_view import ObservationView
from m2m_policies.registry import SELF_PLANNING

_IMPORT = re.compile(r"([\w.]+):([\w.]+)")
OWN_PLANNER = "its own"


def read_value(text: str) -> Any:
    """A number, boolean or table as TOML spells it; anything else is text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def split_options(text: str) -> tuple[str, dict[str, Any]]:
    """`m2m,iterations=0` as a name and its options."""
    name, *pairs = re.split(r",\s*(?=\w+=)", text)
    keys = [pair.split("=")[0] for pair in pairs]
    for key in {key for key in keys if keys.count(key) > 1}:
        warn(f"{text!r} sets {key} more than once; only the last is used")
    return name, {key: read_value(value) for key, value in (pair.split("=", 1) for pair in pairs)}


@dataclass(frozen=True)
class PolicySpec:
    """A recipe that builds a fresh policy for each episode, in any process."""

    label: str
    planner: str
    recipe: str | bytes  # a name with its options, or a user's object, pickled by this process
    folder: str  # where the user's modules and weights are looked for

    @staticmethod
    def of(policy: Any, planner: str, label: str | None = None) -> "PolicySpec":
        if isinstance(policy, PolicySpec):
            return replace(policy, label=label or policy.label)
        if isinstance(policy, str | os.PathLike):
            return PolicySpec(label or os.fspath(policy), planner, os.fspath(policy), str(Path.cwd()))
        name = getattr(policy, "__name__", type(getattr(policy, "allocator", policy)).__name__)
        try:
            return PolicySpec(label or name, planner, cloudpickle.dumps(policy), str(Path.cwd()))
        except Exception as error:
            raise InputError(f"policy {name!r} cannot be copied ({error}); pass its class instead") from None

    def build(self) -> Policy:
        return self.build_with_planner()[0]

    def build_with_planner(self) -> tuple[Policy, str]:
        """Build the policy, and return it with the name of its planner.

        Whether a plain function plans for itself shows only once it has been called.
        """
        if self.folder not in sys.path:
            sys.path.append(self.folder)
        if isinstance(self.recipe, bytes):
            return _as_policy(self.label, cloudpickle.loads(self.recipe), self.planner, {})
        name, options = split_options(self.recipe)
        planner = str(options.pop("planner", self.planner))
        if name.endswith(".npz"):
            note_input(name := str(Path(self.folder, name)))
            if "features" in options:
                options["features"] = import_named(str(options["features"]))
        elif match := _IMPORT.fullmatch(name):
            found = _import(match[1], match[2])
            fresh = (
                found
                if inspect.isroutine(found) or inspect.isclass(found)
                else cloudpickle.loads(cloudpickle.dumps(found))
            )
            return _as_policy(name, fresh, planner, options)
        if name in SELF_PLANNING:
            return m2m_policies.make(name, planner, **options), OWN_PLANNER
        return m2m_policies.make(name, _planner(planner), **options), planner


def _planner(text: str) -> Any:
    name, options = split_options(str(text))
    if match := _IMPORT.fullmatch(name):
        return _import(match[1], match[2])(**options)
    return make_planner(name, **options)


def import_named(text: str) -> Any:
    """What `module:name` names. The module may lie in the current folder."""
    if not (match := _IMPORT.fullmatch(text)):
        raise InputError(f"{text!r} needs the form module:name")
    if (folder := str(Path.cwd())) not in sys.path:
        sys.path.append(folder)
    return _import(match[1], match[2])


def _import(module: str, name: str) -> Any:
    try:
        found = importlib.import_module(module)
        note_input(getattr(found, "__file__", None) or "")
        for part in name.split("."):
            found = getattr(found, part)
    except Exception as error:
        raise InputError(f"cannot load {module}:{name}: {type(error).__name__}: {error}") from None
    return found


class _FunctionPolicy:
    """A function from an observation to an action, or to an allocation for `planner` to drive."""

    def __init__(self, function: Any, planner: str) -> None:
        self.function, self.planner = function, _planner(planner)
        self.plans_itself, self._adapter = False, AllocatorAdapter()

    def reset(self, seed: int | None = None) -> None:
        self.planner.reset(seed)
        self._adapter = AllocatorAdapter()

    def __call__(self, obs: Any) -> dict[str, Any]:
        result = self.function(obs)
        self.plans_itself = isinstance(result, dict)
        if self.plans_itself:
            return result
        jobs, idle_goals = self._adapter.complete(self.function, view := ObservationView(obs), obs, result)
        return {"allocation": jobs, "moves": plan_in(self.planner, view, jobs, idle_goals)}


def _as_policy(name: str, thing: Any, planner: str, options: dict[str, Any]) -> tuple[Policy, str]:
    if inspect.isclass(thing) or (callable(thing) and not hasattr(thing, "reset") and _takes(thing, options)):
        if not _takes(thing, options):
            raise InputError(f"{name} cannot be built with the options {options}")
        thing = thing(**options)
    elif options:
        raise InputError(f"{name} takes no options, but was given {options}")
    if isinstance(thing, Allocator):
        return m2m_policies.Expert(thing, _planner(planner)), planner
    if isinstance(thing, Policy):
        if planner != "pbs":
            warn(f"{name} plans for itself, so the planner {planner!r} has no effect on it")
        return thing, OWN_PLANNER
    if callable(thing):
        return _FunctionPolicy(thing, planner), planner
    raise InputError(
        f"{name} is no allocator or policy: it needs reset(seed), and allocate(obs) or __call__(obs)"
    )


def _takes(function: Any, options: dict[str, Any]) -> bool:
    try:
        inspect.signature(function).bind(**options)
    except TypeError:
        return False
    return True

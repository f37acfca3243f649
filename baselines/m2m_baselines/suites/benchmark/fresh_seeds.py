"""Seeds that nobody knew before the run."""

import contextlib
import os
import secrets
from collections.abc import Iterator
from pathlib import Path

from m2m_baselines.evaluation.policy_specs import PolicySpec
from m2m_baselines.evaluation.provenance import digest, policy_digest
from m2m_baselines.evaluation.storage import read_json, write_json
from m2m_env.errors import InputError

FRESH_SEEDS = range(10**14, 10**15)
"""They are too many to search for the one that fits an observation, and a spreadsheet still keeps all 15 digits."""
_FORMAT = "m2m-fresh-seeds"


@contextlib.contextmanager
def drawing_seeds(
    count: int, policy_specs: list[PolicySpec], folder: str | os.PathLike[str] | None
) -> Iterator[list[int]]:
    """Gives `count` new seeds. A run that was stopped gets its own again, unless a policy has changed since."""
    seeds = sorted(secrets.SystemRandom().sample(FRESH_SEEDS, count))
    if folder is None or count == 0:
        yield seeds
        return
    path, key = Path(folder, "episodes", "fresh-seeds.json"), digest(*map(policy_digest, policy_specs))
    with contextlib.suppress(InputError):  # missing or damaged: keep the new ones
        saved = read_json(path, _FORMAT)
        if saved.get("policies") == key and _are_fresh(saved.get("seeds"), count):
            seeds = saved["seeds"]
    write_json(path, _FORMAT, {"policies": key, "seeds": seeds})
    yield seeds
    path.unlink(missing_ok=True)


def _are_fresh(seeds: object, count: int) -> bool:
    return (
        isinstance(seeds, list)
        and all(isinstance(seed, int) and seed in FRESH_SEEDS for seed in seeds)
        and len(set(seeds)) == len(seeds) == count
    )

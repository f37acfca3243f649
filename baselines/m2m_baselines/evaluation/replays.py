"""Playing the start of some episodes again, to record them for a report."""

from m2m_baselines.evaluation.policy_specs import PolicySpec
from m2m_baselines.evaluation.results import ResultSet
from m2m_env.envs.recorder import Recorder
from m2m_env.envs.warehouse import WarehouseEnv
from m2m_env.errors import gather_warnings, warn
from m2m_env.files.recording import Recording
from m2m_env.files.suite_scenarios import policy_seed
from m2m_env.scenario import Scenario

# These keep a report small, and quick to make.
_MOST_STEPS = 600
_MOST_ROBOT_STEPS = 300_000
_MOST_SECONDS = 20


def record_first_episode(
    results: ResultSet, policy_specs: list[PolicySpec], name: str, scenario: Scenario
) -> list[Recording]:
    """Record each policy on the first seed, for the same number of steps. One whose episode failed is left out."""
    seed, steps, playable = results.seeds[0], _MOST_ROBOT_STEPS // scenario.setup.n_robots, []
    for policy_spec in policy_specs:
        for episode in results.episodes_of(policy_spec.label, name):
            if episode.seed == seed:
                pace = max(episode.timing["cpu_seconds"] or 0, 1e-3) / episode.measures["steps"]
                steps = min(steps, _MOST_STEPS, max(1, int(_MOST_SECONDS / pace)))
                playable.append(policy_spec)
    try:
        # The sweep has given this episode's warnings.
        with gather_warnings():
            return [_record(policy_spec, name, scenario, seed, steps) for policy_spec in playable]
    except (Exception, SystemExit) as error:
        warn(
            f"the report has no replay, since playing an episode again failed with {type(error).__name__}: {error}"
        )
        return []


def _record(policy_spec: PolicySpec, name: str, scenario: Scenario, seed: int, steps: int) -> Recording:
    env, policy = WarehouseEnv(scenario), policy_spec.build()
    recorder = Recorder.of(env, f"{policy_spec.label} on {name}, seed {seed}")
    obs, _ = env.reset(seed=seed)
    policy.reset(policy_seed(name, seed))
    for _ in range(steps):
        obs, _, terminated, truncated, _ = env.step(policy(obs))
        if terminated or truncated:
            break
    return recorder.to_recording()

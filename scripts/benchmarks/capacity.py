"""What `nearest` can do on each flow of the benchmark when demand never runs out, on seeds outside the suite."""

import argparse
from statistics import fmean

from m2m_baselines import evaluate
from m2m_baselines.suites.benchmark import REFERENCE, is_wave
from m2m_env.files.suite_scenarios import SCENARIOS

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=6)
    flows = {name: name for name in SCENARIOS if not is_wave(name)}
    results = evaluate(REFERENCE, flows, parser.parse_args().seeds, release_rate=100)
    for name in flows:
        capacity, offered = (
            fmean(results.values(REFERENCE, name).values()),
            60 * SCENARIOS[name]["release_rate"],
        )
        print(
            f"{name:32} capacity {capacity:6.1f} tasks/min  offered {offered:6.1f}  load {offered / capacity:.0%}"
        )

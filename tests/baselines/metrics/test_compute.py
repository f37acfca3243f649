"""A policy is charged all of its CPU time. The work here is set in CPU seconds, so a busy machine changes nothing."""

import subprocess
import sys
import threading
import time

import pytest

import m2m_policies
from m2m_baselines import evaluate
from m2m_baselines.metrics import compute
from tests.helpers import SMALL

WORK = 0.4
BURN = f"import time\nwhile time.process_time() < {WORK}: pass\n"


def burn():
    started = time.thread_time()
    while time.thread_time() < started + WORK:
        pass


def in_a_thread():
    (thread := threading.Thread(target=burn)).start()
    thread.join()


def in_a_child():
    subprocess.run([sys.executable, "-S", "-c", BURN], check=True)


def in_a_grandchild_of_a_child_that_lives_on():
    script = f"import subprocess, sys\nsubprocess.run([sys.executable, '-S', '-c', {BURN!r}])\n"
    script += "print(flush=True)\nsys.stdin.read()"
    child = subprocess.Popen(
        [sys.executable, "-S", "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    )
    child.stdout.readline()
    CHILDREN.append(child)


CHILDREN = []


class Busy:
    def __init__(self, work=None, when=None):
        self.inner, self.work, self.when = m2m_policies.make_allocator("nearest"), work, when
        self.work_at("built")

    def work_at(self, moment):
        if moment == self.when:
            globals()[self.work]()

    def reset(self, seed=None):
        self.inner.reset(seed)

    def allocate(self, obs):
        self.work_at(obs["time"][0])
        return self.inner.allocate(obs)


def timing_of(*arguments):
    return evaluate(lambda: Busy(*arguments), seeds=1, workers=1, max_steps=5, **SMALL).episodes[0].timing


@pytest.mark.parametrize(
    ("work", "when"),
    [
        ("burn", "built"),
        ("in_a_thread", 2),
        ("in_a_child", 2),
        ("in_a_grandchild_of_a_child_that_lives_on", 2),
    ],
)
def test_work_counts_wherever_it_is_done(work, when):
    timing_of()
    timing = timing_of(work, when)
    while CHILDREN:
        CHILDREN.pop().communicate()
    assert (
        timing["cpu_seconds"] > timing["policy_cpu_seconds"] >= WORK - 0.04
    )  # a child's time comes in ticks
    assert timing["first_decision_seconds" if when == "built" else "slowest_decision_seconds"] >= WORK - 0.04


def test_the_simulators_time_and_earlier_work_are_not_the_policys(monkeypatch):
    clock = [0.0]
    for name in ("work_clock", "wall_clock"):
        monkeypatch.setattr(compute, name, lambda: clock[0])
    monkeypatch.setattr(compute, "_background_seconds", lambda: 50.0)

    def take(seconds):
        clock[0] += seconds

    meter = compute.ComputeMeter()
    meter.call(take, 1)
    for seconds in (2, 8, 4):
        meter.decide(take, seconds)
        take(100)
    assert meter.timing() == {
        "cpu_seconds": 315,
        "wall_seconds": 315,
        "policy_cpu_seconds": 15,
        "first_decision_seconds": 3,
        "slowest_decision_seconds": 8,
    }

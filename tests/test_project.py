"""The shape of the project, and its promises."""

import ast
import graphlib
import tomllib

import pytest

from tests.helpers import ROOT

PACKAGES = ["m2m_env", "policies/m2m_policies", "baselines/m2m_baselines", "scripts/m2m_cli"]
NAMES = [package.split("/")[-1] for package in PACKAGES]
ORDER = {
    "m2m_env": "errors features jit checks seeding grid state protocols layouts demand files "
    "settings stock_checks scenario_setup scenario sampler sim allocation planners render envs",
    "policies/m2m_policies": "common random m2m lns_pbs flow league matching m2m_plus learned ppo "
    "classic tp hbh_mla central rmca ta_hybrid exact expert registry",
    "baselines/m2m_baselines": "metrics evaluation suites reports evolution learning",
}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ("." * node.level + f"{node.module or ''}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("level", range(4))
def test_imports_point_one_way_and_only_learning_needs_torch(level):
    for path in (ROOT / PACKAGES[level]).rglob("*.py"):
        imported = {name.split(".")[0] for name in imports_of(path)}
        # The kernel cache follows absolute imports only.
        assert not imported & {*NAMES[level + 1 :], "tests", ""}, path
        assert "learning" in path.parts or not imported & {"torch", "stable_baselines3", "sb3_contrib"}, path


@pytest.mark.parametrize("package", ORDER)
def test_each_part_of_a_package_has_its_place_and_imports_only_from_those_before_it(package):
    order, folder = ORDER[package].split(), ROOT / package
    for path in set(folder.rglob("*.py")) - {folder / "__init__.py"}:
        own = path.relative_to(folder).parts[0].removesuffix(".py")
        assert own in order, path
        names = [name.split(".") for name in imports_of(path)]
        parts = {name[1] if name[1:] else "__init__" for name in names if name[0] == folder.name}
        assert parts <= set(order[: order.index(own) + 1]), path


def test_no_modules_import_each_other_in_a_circle():
    paths = {
        ".".join(path.relative_to((ROOT / package).parent).with_suffix("").parts): path
        for package in PACKAGES
        for path in (ROOT / package).rglob("*.py")
    }
    needs = {
        module: {found for name in imports_of(path) for found in (name, name.rpartition(".")[0])} & set(paths)
        for module, path in paths.items()
    }
    assert set(graphlib.TopologicalSorter(needs).static_order()) == set(paths)


def test_the_tests_run_on_the_oldest_versions_that_the_project_admits():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = [
        line
        for group in (project["dependencies"], *project["optional-dependencies"].values())
        for line in group
    ]
    pinned = (ROOT / "constraints-oldest.txt").read_text().lower().replace("_", "-").splitlines()
    assert [line for line in wanted if ">=" in line and line.replace(">=", "==") not in pinned] == []


def test_the_command_and_the_citation_give_the_version_of_the_project(m2m):
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert m2m("--version").out.split() == ["m2m-env", version]
    assert f"version: {version}" in (ROOT / "CITATION.cff").read_text().splitlines()

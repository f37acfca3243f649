"""The shape of the project, and its promises."""

import ast
import graphlib
import importlib
import re
import subprocess
import sys
import tomllib
from itertools import chain

import pytest

from m2m_env import ENTITY_FEATURES, FEATURES, Scenario, WarehouseEnv
from tests.drawing import ROOT

PACKAGES = ["m2m_env", "policies/m2m_policies", "baselines/m2m_baselines", "scripts/m2m_cli"]
NAMES = [package.split("/")[-1] for package in PACKAGES]
ORDER = {
    "m2m_env": "errors core protocols layouts demand files scenario sampler sim offers planners render envs",
    "policies/m2m_policies": "common random m2m lns_pbs flow matching m2m_plus learned ppo "
    "classic tp hbh_mla central rmca ta_hybrid exact expert registry",
    "baselines/m2m_baselines": "evaluation suites reports evolution learning",
}
DOCS = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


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


@pytest.mark.parametrize("name", [*NAMES[:3], "m2m_baselines.learning"])
def test_everything_public_exists_and_is_in_the_docs(name):
    module, manual = importlib.import_module(name), "".join(page.read_text() for page in DOCS)
    assert [public for public in module.__all__ if not hasattr(module, public) or public not in manual] == []


def test_the_docs_list_every_setting_field_and_feature():
    manual = "".join(page.read_text() for page in DOCS)
    assert [
        n
        for n in (
            *Scenario.setting_names(),
            *WarehouseEnv().observation_space,
            *FEATURES,
            *chain(*ENTITY_FEATURES.values()),
        )
        if f"`{n}`" not in manual
    ] == []


def test_links_in_the_docs_lead_somewhere():
    links = [(page, link) for page in DOCS for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text())]
    assert links
    assert [link for page, link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize(
    "page", [page for page in DOCS if "```python\n" in page.read_text()], ids=lambda page: page.name
)
def test_the_docs_examples_run(page, tmp_path):
    """A block that begins `# NAME` is a file of that name; the page's Python blocks are one script."""
    text = page.read_text()
    if "import torch" in text:
        pytest.importorskip("torch")
    if page.name == "libraries.md":
        text = text.partition("## CleanRL")[2].partition("## RLlib")[0]
    for name, content in re.findall(r"```(?:toml|text)\n# ([\w.]+)\n(.*?)```", text, re.DOTALL):
        (tmp_path / name).write_text(content)
    (tmp_path / "example.py").write_text("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)))
    done = subprocess.run(
        [sys.executable, "example.py"], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr[-3000:]
    assert "failed:" not in done.stdout


def test_the_page_on_libraries_shows_the_examples_that_their_tests_run():
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/libraries.md").read_text(), re.DOTALL)
    examples = list((ROOT / "scripts/examples").glob("with_*.py"))
    assert len(blocks) == len(examples) + 1
    assert max(block.count("\n") for block in blocks) < 20
    for path in examples:
        assert "".join(f"{line}\n" for line in path.read_text().splitlines()[1:] if line) in blocks, path


def test_the_tests_run_on_the_oldest_versions_that_the_project_admits():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = [
        line
        for group in (project["dependencies"], *project["optional-dependencies"].values())
        for line in group
    ]
    pinned = (ROOT / "constraints-oldest.txt").read_text().lower().replace("_", "-").splitlines()
    assert [line for line in wanted if ">=" in line and line.replace(">=", "==") not in pinned] == []

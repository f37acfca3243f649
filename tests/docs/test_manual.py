"""The manual covers the product, and what it names exists."""

import re
from itertools import chain

import pytest

from m2m_env import ENTITY_FEATURES, FEATURES, Scenario, WarehouseEnv
from tests.docs.pages import DOCS
from tests.helpers import ROOT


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


def test_the_scripts_and_make_targets_that_the_docs_name_exist():
    manual, makefile = "".join(page.read_text() for page in DOCS), (ROOT / "Makefile").read_text()
    scripts, targets = (
        re.findall(r"scripts/[\w/]+\.py", manual),
        re.findall(r"(?m)(?:^|`)make ([\w-]+)", manual),
    )
    assert (len(scripts) > 5, "demo" in targets) == (True, True)
    assert [script for script in scripts if not (ROOT / script).exists()] == []
    assert [target for target in targets if f"\n{target}:" not in makefile] == []


@pytest.mark.parametrize("env", ["warehouse", "dispatch", "assign", "robots", "fleet"])
def test_each_env_has_a_picture_and_the_sections_that_farama_has(env):
    text = (ROOT / f"docs/envs/{env}.md").read_text()
    wanted = ["Description", "Actions", "Observations", "Rewards", "Episode end", "Arguments", "Versions"]
    assert [heading for heading in re.findall(r"(?m)^## (.*)", text) if heading in wanted] == wanted
    assert f"]({env}.png)" in text


def test_the_page_on_libraries_shows_the_examples_that_their_tests_run():
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/libraries.md").read_text(), re.DOTALL)
    examples = list((ROOT / "scripts/examples").glob("with_*.py"))
    assert len(blocks) == len(examples) + 1
    assert max(block.count("\n") for block in blocks) < 20
    for path in examples:
        assert "".join(f"{line}\n" for line in path.read_text().splitlines()[1:] if line) in blocks, path

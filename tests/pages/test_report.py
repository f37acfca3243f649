"""The report of `m2m compare` and `m2m bench`, in a real browser."""

import shutil
from pathlib import Path

import pytest
from PIL import ImageColor
from playwright.sync_api import expect

from m2m_baselines import Leaderboard, Results, compare
from m2m_env.render.palette import line_colour
from tests.helpers import SMALL
from tests.pages.looking import fits, has_all_pictures


def open_alone(page, folder):
    """A copy in a folder of its own shows that the report needs no other file."""
    (sent := Path(folder, "sent").resolve()).mkdir(exist_ok=True)
    page.goto(Path(shutil.copy(Path(folder, "report.html"), sent)).as_uri())


def rows_of(page, table):
    rows = page.locator("article table").nth(table).locator("tbody tr").all()
    return [row.locator("td").all_text_contents() for row in rows]


def test_a_comparison_has_its_ranking_its_plot_and_a_replay_that_plays(screen, m2m):
    small = "--layout restricted-13x12 --robots 6 --set demand=fixed --steps 120"
    m2m(f"compare random nearest m2m-plus {small} --seeds 5 --workers 1")
    open_alone(screen, "results")
    results = Results.load("results")
    summaries = {policy: results.summary(policy) for policy in results.policies}
    assert [row[:3] for row in rows_of(screen, 0)] == [
        [policy, f"{each.mean:.1f}", f"{each.low:.1f}..{each.high:.1f}"]
        for policy, each in sorted(summaries.items(), key=lambda item: -item[1].mean)
    ]
    assert [row[0] for row in rows_of(screen, 1)] == ["m2m-plus - nearest", "random - nearest"]
    verdict = screen.locator("td.loss", has_text="worse").bounding_box()
    assert verdict["x"] + verdict["width"] <= screen.viewport_size["width"]
    for policy, line in zip(("nearest", "m2m-plus"), screen.locator("#lines span").all(), strict=True):
        colour = ImageColor.getrgb(line_colour(list(results.policies).index(policy)))
        expect(line).to_contain_text(policy)
        expect(line).to_have_css("border-left-color", f"rgb{colour}")
    expect(screen.locator("#demand")).to_contain_text("Both runs face the same demand")
    screen.locator("#time").fill("120")
    assert [int(text.split()[0]) for text in screen.locator(".stats").all_inner_texts()] == [
        results.episodes_of(policy)[0].measures["completed"] for policy in ("nearest", "m2m-plus")
    ]
    assert (screen.locator("article img").count(), has_all_pictures(screen), fits(screen)) == (1, True, True)


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    """One folder for both widths, so that the second finds its episodes saved."""
    return tmp_path_factory.mktemp("bench")


def test_the_benchmark_writes_the_same_kind_of_report(screen, m2m, bench):
    m2m(f"bench flow --quick --scenario wave-10-robots --workers 1 --out {bench}")
    open_alone(screen, bench)
    score = Leaderboard.load(bench).iqm("flow").value
    assert {row[0]: row[1].split()[0] for row in rows_of(screen, 0)} == {
        "flow": f"{score:.3f}",
        "nearest": "1.000",
    }
    mean = Leaderboard.load(bench).scores("flow").mean()
    (row,) = (row for row in rows_of(screen, 0) if row[0] == "flow")
    assert [cell.split()[0] for cell in row[2:]] == [f"{mean:.3f}", f"{mean:.3f}", "-", f"{mean:.3f}"]
    expect(screen.locator("h3").first).to_contain_text("Missing: 17 of its 20 seeds, wave-restricted")
    expect(screen.locator("#clock")).to_contain_text("step 0 of 600")
    assert (screen.locator("article img").count(), has_all_pictures(screen), fits(screen)) == (1, True, True)


def test_the_second_suites_report_has_its_tracks_its_plot_and_a_replay_of_a_site(screen, m2m, bench):
    part = "--suite m2m-bench-2 --quick --scenario wave-dense --scenario site-small --workers 1"
    m2m(f"bench flow {part} --out {bench / 'second'}")
    open_alone(screen, bench / "second")
    board = Leaderboard.load(bench / "second")
    for table, track in enumerate([None, "waves", "sites"]):
        assert [(row[0], row[1].split()[0], row[2].split()[0]) for row in rows_of(screen, table)] == [
            (policy, *(f"{board.score(policy, track, tail=tail).value:.3f}" for tail in (False, True)))
            for policy in board.ranking(track)
        ]
    expect(screen.locator("#lines span").first).to_contain_text("site-small")
    assert (screen.locator("article img").count(), has_all_pictures(screen), fits(screen)) == (1, True, True)


def test_labels_stay_text(screen, tmp_path):
    labels = ["</title><script>alert(1)</script>", '"><b>bold</b>', "$body " + "long" * 40]
    policies = dict(zip(labels, ["nearest", "random", "m2m"], strict=True))
    compare(policies, {"<i>site</i>": "restricted"}, seeds=2, workers=1, max_steps=20, **SMALL).save(tmp_path)
    open_alone(screen, tmp_path)
    assert {row[0] for row in rows_of(screen, 0)} == set(labels)
    expect(screen.locator("h3").first).to_contain_text("<i>site</i>")
    assert (screen.locator("script, b, i").count(), fits(screen)) == (0, True)

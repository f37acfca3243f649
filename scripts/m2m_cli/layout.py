"""m2m layout"""

import io
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from m2m_baselines.reports.tables import fact_table, plain
from m2m_cli import settings
from m2m_cli.terminal import say, show
from m2m_env.errors import InputError
from m2m_env.files.maps import map_text
from m2m_env.files.outputs import write_atomically
from m2m_env.files.scenario_file import read_settings
from m2m_env.grid.cells import OUTBOUND_STATIONS, CellKind
from m2m_env.layouts.derive import with_inventory
from m2m_env.render import layout_summary as survey
from m2m_env.scenario import Scenario
from m2m_env.scenario_setup import load_layout

_WIDEST_TEXT = 200


def layout(
    source: Annotated[str | None, Argument(metavar="FILE", help="A map file, or a built-in name.")] = None,
    scenario: settings.ScenarioFile = None,
    s_cells: settings.SCells = None,
    out: Annotated[
        Path | None, Option(help="Also write a .png picture, or a .map file in our own format.")
    ] = None,
) -> None:
    if out and out.suffix.lower() not in (".png", ".map"):
        raise InputError(f"--out {out} must end in .png or .map")
    given = read_settings(scenario, Scenario.setting_names()) if scenario else {}
    marked = load_layout(
        source or given.get("layout", "restricted"), s_cells or given.get("s_cells"), given.get("encoding")
    )
    try:
        used = with_inventory(marked)
    except InputError as error:
        used = marked
        ships = marked.count(CellKind.STORAGE) and marked.count(*OUTBOUND_STATIONS)
        say(
            f"warning: only task lists{', and logged orders that need no supply,' * bool(ships)} can run here: {error}"
        )

    derived = int((used.grid != marked.grid).sum())
    if given.get("battery_steps"):
        used = Scenario.of(scenario, layout=marked).setup.layout
    facts = survey.facts(used)
    if derived:
        facts["derived"] = f"{derived:,} storage cells and stations; task lists use the map as it is marked"
    show(plain(used.name))
    show(fact_table(facts.items()))
    if used.grid.shape[1] <= _WIDEST_TEXT:
        print(survey.marked_text(used), survey.KEY, sep="\n")
    elif not out:
        say("The map is too wide to print; add --out FILE.png to draw it.")
    if out and out.suffix.lower() == ".map":
        write_atomically(out, map_text(used.grid).encode())
    elif out:
        survey.marked_picture(used).save(picture := io.BytesIO(), "PNG")
        write_atomically(out, picture.getvalue())

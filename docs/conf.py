"""How Sphinx builds the manual. `make docs` runs it."""

import importlib.metadata
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "scripts/docs"))

project = "m2m-env"
author = project_copyright = "The m2m-env developers"
release = importlib.metadata.version(project)
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "command_reference",
    "support_table",
]

myst_heading_anchors = 3
smartquotes = False  # it would turn the two hyphens of an option into a dash
default_role = "literal"
add_module_names = False
toc_object_entries_show_parents = "hide"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_custom_sections = ["Actions", "Observation", "Reward", "Episode end"]

html_theme = "furo"
html_title = project
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_search_summary = False  # a browser may not fetch those for a page that was opened from disk

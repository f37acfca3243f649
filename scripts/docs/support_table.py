"""A Sphinx directive that tabulates the features which each policy, planner and environment declares."""

from collections import defaultdict

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

import m2m_policies  # noqa: F401  (its registry adds the policies to BUILT_IN)
from m2m_env.features import BUILT_IN, Feature, supporters

_ROLES = {"env": "Environments", "planner": "Planners", "policy": "Policies"}


def _rows() -> list[list[str]]:
    """Parts of one role that support the same features share a row."""
    rows = []
    for role, title in _ROLES.items():
        columns, groups = [supporters(role, feature) for feature in Feature], defaultdict(list)
        for name in BUILT_IN[role]:
            groups[tuple("yes" if name in column else "no" for column in columns)].append(f"`{name}`")
        rows += [[f"{title} {', '.join(names)}", *answers] for answers, names in groups.items()]
    return rows


class SupportTable(SphinxDirective):
    def run(self) -> list[nodes.Node]:
        header = ["Part", *(feature.capitalize() for feature in Feature)]
        lines = [f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *_rows())]
        return self.parse_text_to_nodes("\n".join(lines))


def setup(app: Sphinx) -> None:
    app.add_directive("m2m-support", SupportTable)

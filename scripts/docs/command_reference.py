"""A Sphinx directive that describes every command, from the same help texts that `--help` prints."""

from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from m2m_cli.app import SUMMARIES, load_command


def _spelling(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        name = (parameter.metavar or parameter.name).upper() + "..." * (parameter.nargs == -1)
        return name if parameter.required else f"[{name}]"
    value = "" if parameter.is_flag else f" {parameter.metavar or parameter.name.upper()}"
    return parameter.opts[0] + value


def _entry(parameter: Any) -> nodes.definition_list_item:
    text = parameter.help
    if not text:
        raise ValueError(f"{parameter.name} has no help text")
    if parameter.default is not None and parameter.default is not False:
        text += f" The default is {parameter.default}."
    term = nodes.term("", "", nodes.literal(text=_spelling(parameter)))
    return nodes.definition_list_item("", term, nodes.definition("", nodes.paragraph(text=text)))


def _section(name: str) -> nodes.section:
    parameters = load_command(name).params
    needed = [_spelling(each) for each in parameters if each.required or each.param_type_name == "argument"]
    return nodes.section(
        "",
        nodes.title(text=f"m2m {name}"),
        nodes.paragraph(text=SUMMARIES[name]),
        nodes.literal_block(text=" ".join(["m2m", name, *needed, "[OPTIONS]"]), language="text"),
        nodes.definition_list("", *map(_entry, parameters)),
        ids=[f"m2m-{name}"],
    )


class Commands(SphinxDirective):
    def run(self) -> list[nodes.Node]:
        return [_section(name) for name in SUMMARIES]


def setup(app: Sphinx) -> None:
    app.add_directive("m2m-commands", Commands)

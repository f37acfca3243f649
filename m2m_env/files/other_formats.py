"""Files that are given in the wrong place, or that we do not read at all."""

import contextlib
import re
from collections.abc import Iterator

from m2m_env.errors import InputError
from m2m_env.files.text import TextFile

_NOT_READ = "which is not read"
_FORMATS = [  # how the first lines look, the setting that takes such a file, and what it is
    (
        r"(version [0-9.]+\n)?[0-9]+\s+\S+\.map(\s+[0-9.]+){7}",
        None,
        f"a MovingAI scenario (.scen) of starts and goals, {_NOT_READ}; its .map file can be a layout",
    ),
    (
        r"grid size \(x, ?y\)|id,type,station,x,y",
        None,
        f"a grid as a list of nodes (RHCR's .grid), {_NOT_READ}; draw the floor in the format 'm2m-map 1'",
    ),
    (r"<[?!a-z]", None, f"XML or HTML, {_NOT_READ}"),
    (r"(?s:.*\n)?(agents|map): *\n", None, f"YAML, {_NOT_READ}"),
    (
        r"\{(?s:.*)mapfile",
        "scenario",
        "a League of Robot Runners instance; give it as the scenario (--scenario)",
    ),
    (r"\{|\[\s*[\[{]", "scenario", f"JSON, {_NOT_READ} here"),
    (r"m2m-map|type octile|height [0-9]+\n", "layout", "a map; give it as the layout (--layout)"),
    (
        r"(?=.*(time|date))(?=.*(sku|item|product|code)).*[,;\t]",
        "tasks",
        "an order log; give it as the tasks (--tasks)",
    ),
]


@contextlib.contextmanager
def naming_other_formats(file: TextFile, setting: str) -> Iterator[None]:
    """If the file cannot be read for this setting and is of another known kind, the error says that instead."""
    try:
        yield
    except InputError:
        lines = TextFile(file.name, [line[:1000] for line in file.lines[:20]]).filled_lines()
        head = "\n".join(line for _, line in lines).lower()
        for pattern, taken_by, what in _FORMATS:
            if re.match(pattern, head):
                if taken_by != setting:
                    raise file.error(lines[0][0], f"this is {what}") from None
                break
        raise

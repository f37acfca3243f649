"""Small clean files, and the ways people save them."""

import codecs

from m2m_env import Scenario

GRID = [".....", "reeer", ".@@@.", "....."]
KIVA_MAP = "\n".join(["4,5", "3", "2", "5000", *GRID]) + "\n"
SAMPLES = {
    "kiva.map": KIVA_MAP,
    "m2m.map": "4, 5, 3, 2, 1\n\ne@e@e\n..r..\n.....\ns@s@@",
    "own.map": "m2m-map 1\neeee\n.r..\ni#o#\n",
    "movingai.map": "type octile\nheight 3\nwidth 5\nmap\n.G...\n.TT..\n.....\n",
    "lorr.map": "type octile\nheight 2\nwidth 4\nmap\nSS.@\n...E\n",
    "rware.map": "\n..x..\n.x.x.\n.g.g.\n",
    "list.task": "3\n0\t0\t1\t0\t0\n4\t2\t0\t1\t2\n9\t1\t2\t0\t0\n",
    "orders.csv": (
        "Order date,SKU,Qty,Direction\n2024-01-30 08:00:00,007,2,out\n2024-01-30 08:00:30,7,1,in\n"
        "2024-01-31 13:05:00,café,1,out\n2024-01-31 13:06:00,7,-1,out\n"
    ),
    "due.csv": (
        "Order no,Order date,Due,SKU,Qty\n01,2024-01-30 08:00,2024-01-30 09:00,007,2\n"
        "01,2024-01-30 08:00,2024-01-30 09:00,café,7\n2,2024-01-30 08:05,2024-01-31 12:00,007,1\n"
    ),
    "stock.csv": "SKU,Units,Row,Column\n007,5,1,0\ncafé,12,,\n7,3,2,2\n8,1,,\n",
    "site.toml": 'layout = "open-top"\nn_robots = 12\ndensity = 0.5  # café\n',
}
WAYS = {
    "byte-order mark": lambda text: codecs.BOM_UTF8 + text.encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "padding": lambda text: "".join(f"  {line} \t\n" for line in text.splitlines()).encode(),
    "blank rows": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "upper case": lambda text: text.upper().encode(),
    "semicolons": lambda text: text.replace(",", ";").encode(),
    "title": lambda text: f"Export of the north hall\n\n{text}".encode(),
}


def scenario_from(folder, name, data, **settings):
    (path := folder / name).write_bytes(data.encode() if isinstance(data, str) else data)
    if name.endswith(".toml"):
        return Scenario.of(path)
    if name.endswith(".map"):
        return Scenario(path, **settings)
    if name.endswith(".task"):
        (folder / "for-tasks.map").write_text(KIVA_MAP)
        return Scenario(folder / "for-tasks.map", tasks=path, **settings)
    if name in ("due.csv", "stock.csv"):
        settings |= {"tasks" if name == "due.csv" else "stock": path}
        return Scenario(order_slots=2, units_per_item=5, **settings)
    return Scenario(tasks=path, **settings)


INSTANCE = {
    "site.json": (
        '{\n"mapFile": "a.map",\n"agentFile": "a.agents",\n"teamSize": 2,\n"taskFile": "a.tasks",\n'
        '"numTasksReveal": 1.5,\n"version": "2024 LoRR"\n}\n'
    ),
    "a.map": "type octile\nheight 3\nwidth 5\nmap\nSSS..\n..@..\n.....\n",
    "a.agents": "# starts\n3\n12\n3\n5\n",
    "a.tasks": "# tasks\n4\n0,11\n4,4\n10,1\n14,2\n",
}


def write_instance(folder, changes=None):
    """An instance of the League of Robot Runners, with some files replaced."""
    for name, data in (INSTANCE | (changes or {})).items():
        (folder / name).write_bytes(data.encode() if isinstance(data, str) else data)
    return folder / "site.json"

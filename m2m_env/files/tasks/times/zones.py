"""Time zones by name. The machine's own zone plays no part."""

from collections.abc import Collection

_HOURS = {
    -10: "hst",
    -9: "akst",
    -8: "pst akdt",
    -7: "mst pdt",
    -6: "mdt",
    -5: "est",
    -4: "edt",
    -3: "brt",
    0: "utc ut gmt z wet",
    1: "cet west mez wat",
    2: "cest eet mesz sast",
    3: "eest msk eat",
    8: "awst hkt sgt",
    9: "jst kst",
    9.5: "acst",
    10: "aest",
    10.5: "acdt",
    11: "aedt",
    12: "nzst",
    13: "nzdt",
}
KNOWN = {name: 3600 * hours for hours, names in _HOURS.items() for name in names.split()}
# Each of these names stands for several zones, but a pair is one place in winter and in summer.
_SEASONS = (("cst", "cdt"), ("ast", "adt"), ("nst", "ndt"), ("gmt", "bst"))

Zone = int | str | None
"""Seconds ahead of UTC, a name in lower case, or nothing."""


def offsets(zones: Collection[Zone]) -> dict[Zone, float | None]:
    """The seconds to take off the times in each of a log's zones; None where that is in doubt.

    Only gaps matter, so a zone that all rows share need not be known.
    """
    if len(zones) == 1:
        return dict.fromkeys(zones, 0)
    for winter, summer in _SEASONS:
        if set(zones) == {winter, summer}:
            return {winter: 0, summer: 3600}
    found: dict[Zone, float | None] = {
        zone: KNOWN.get(zone) if isinstance(zone, str) else zone for zone in zones
    }
    if all(offset == 0 for zone, offset in found.items() if zone is not None):
        return dict.fromkeys(zones, 0)
    return found

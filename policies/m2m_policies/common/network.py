"""Minimum-cost flow, one unit at a time along the cheapest path.

Node potentials keep each search near its source, so on a sparse network the work follows the number of units.
"""

from typing import NamedTuple

import numpy as np

from m2m_env.jit.arrays import NONE, Ints, Longs, Records, int64, ints, unsigned
from m2m_env.jit.decorators import inline, inner
from m2m_env.jit.heap import pop, push

ARC = np.dtype([("head", "i4"), ("next", "i4"), ("spare", "i4"), ("cost", "i4")])
"""Arc `a ^ 1` undoes arc `a`, so the spare capacity of an odd arc is the flow on the even one."""
NODE = np.dtype(
    [
        ("potential", "i8"),
        ("reach", "i8"),  # its cost from the source, in the search that saw it last
        *[(name, "i4") for name in ("first", "search", "via")],
        ("room", "i4"),  # units that may still end here
        ("ended", "i4"),  # units that have ended here
    ],
    align=True,
)
_COUNTS = np.dtype([(name, "i8") for name in ("arcs", "searches", "work")])
UNLIMITED = 1 << 30
_NODE_BITS = 22


class Network(NamedTuple):
    nodes: Records  # NODE
    arcs: Records  # ARC
    counts: Records  # (1,) `work` adds up the nodes that searches have settled
    heap: Longs
    settled: Ints


def new_network(nodes: int, arcs: int) -> Network:
    """Make a network with room for so many nodes and arcs. Call `clear` before using it."""
    memory = np.empty(2 * arcs + 2, np.int64), ints(nodes)
    return Network(np.zeros(nodes, NODE), np.empty(2 * arcs, ARC), np.zeros(1, _COUNTS), *memory)


@inline
def clear_node(network: Network, index: int) -> None:
    """Put one more node into use."""
    node = network.nodes[unsigned(index)]
    node["first"] = NONE
    node["potential"] = node["search"] = node["room"] = node["ended"] = 0


@inner
def clear(network: Network, nodes: int) -> None:
    """Remove all arcs, and leave this many nodes in use."""
    network.counts[0]["arcs"] = network.counts[0]["searches"] = 0
    for index in range(nodes):
        clear_node(network, index)


@inline
def _add_half(network: Network, tail: int, head: int, capacity: int, cost: int) -> None:
    index, node = network.counts[0]["arcs"], network.nodes[unsigned(tail)]
    arc = network.arcs[unsigned(index)]
    arc["head"], arc["next"], arc["spare"], arc["cost"] = head, node["first"], capacity, cost
    node["first"], network.counts[0]["arcs"] = index, index + 1


@inline
def add_arc(network: Network, tail: int, head: int, capacity: int, cost: int) -> None:
    """The cost may not be negative."""
    _add_half(network, int64(tail), int64(head), int64(capacity), int64(cost))
    _add_half(network, int64(head), int64(tail), 0, -cost)


@inner
def _search(network: Network, source: int) -> tuple[int, int]:
    """Dijkstra's method. Returns the nearest node with room, or NONE, and how many were settled before it."""
    nodes, arcs, heap, counts = network.nodes, network.arcs, network.heap, network.counts[0]
    counts["searches"] += 1
    search, size, settled, best, bound = counts["searches"], push(heap, 0, source), 0, source, 0
    nodes[source]["search"], nodes[source]["reach"] = search, 0
    if nodes[source]["room"] == 0:
        best, bound = NONE, 1 << 40
    while size:
        key, size = pop(heap, size)
        index, reach = key & ((1 << _NODE_BITS) - 1), key >> _NODE_BITS
        node = nodes[unsigned(index)]
        if reach >= bound:
            break
        if reach > node["reach"]:
            continue
        network.settled[settled], settled, via = index, settled + 1, node["first"]
        while via != NONE:
            arc = arcs[unsigned(via)]
            if arc["spare"] > 0:
                other = nodes[unsigned(arc["head"])]
                further = reach + arc["cost"] + other["potential"] - node["potential"]
                if further < bound and (other["search"] != search or further < other["reach"]):
                    other["search"], other["reach"], other["via"] = search, further, via
                    if other["room"] > 0:
                        best, bound = int64(arc["head"]), further
                    else:
                        size = push(heap, size, further << _NODE_BITS | arc["head"])
            via = arc["next"]
    counts["work"] += settled
    return best, settled


@inner
def send_unit(network: Network, source: int) -> bool:
    """Send one more unit from `source`, rerouting earlier ones so that the whole flow stays the cheapest."""
    nodes, arcs, (end, settled) = network.nodes, network.arcs, _search(network, int64(source))
    if end == NONE:
        return False
    for index in network.settled[:settled]:
        nodes[index]["potential"] += nodes[end]["reach"] - nodes[index]["reach"]
    nodes[end]["room"] -= 1
    nodes[end]["ended"] += 1
    while end != source:
        via = nodes[end]["via"]
        arcs[via]["spare"] -= 1
        arcs[via ^ 1]["spare"] += 1
        end = int64(arcs[via ^ 1]["head"])
    return True


@inner
def follow_unit(network: Network, node: int) -> int:
    """Take a unit of the finished flow off an arc from `node`, and return its head; NONE if the unit ends here."""
    if network.nodes[node]["ended"] > 0:
        network.nodes[node]["ended"] -= 1
        return NONE
    arcs, via = network.arcs, network.nodes[node]["first"]
    while via & 1 or arcs[via ^ 1]["spare"] == 0:
        via = arcs[via]["next"]
    arcs[via ^ 1]["spare"] -= 1
    return int64(arcs[via]["head"])

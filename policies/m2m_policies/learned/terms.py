"""The terms of the learned prices. Each has a weight in every regime, and the regimes are mixed at each step."""

import numpy as np

REGIMES = ("busy_30", "busy_60", "busy_90", "slack_roomy", "slack_full", "shared")
"""`busy` has more free tasks than robots, at three densities. `slack` has fewer, with storage roomy or full."""

TERMS = {
    # Added to the matching's penalties.
    "traffic": 0.2,
    "loyalty": 0.25,
    "steal": 1.0,
    # A task's worth.
    "young_age": 1.2,
    "age": 1.5,
    "inbound": 1.0,
    "inbound_share": 3.0,
    "inbound_wanted": 1.0,
    "inbound_much_wanted": 1.0,
    "inbound_depth": 0.15,
    "inbound_haul": 0.15,
    "inbound_to_next": 0.15,
    "inbound_rare": 1.5,
    "outbound_depth": 0.15,
    "outbound_haul": 0.15,
    "outbound_coming": 1.0,
    "outbound_rare": 1.5,
    "outbound_repeated": 1.0,
    # A pick from storage.
    "pick_depth": 0.15,
    "pick_at_mouth": 0.7,
    "pick_haul": 0.12,
    "pick_to_next": 0.15,
    "pick_makes_room": 0.2,
    # A drop in storage.
    "store_depth": 0.15,
    "store_at_mouth": 0.7,
    "store_haul": 0.12,
    "store_to_next": 0.15,
    "store_depth_in_passing": 0.2,
    # A drop at a station.
    "send_depth": 0.2,
    "send_to_next": 0.15,
    "send_haul": 0.15,
    # A robot and a task.
    "discount": 0.3,
    "busy_steps": 0.15,
    "carrying": 1.2,
    "same_task": 0.5,
    "same_kind": 1.0,
}
"""Each term with its unit for the search, which is about the least change in its weight that has an effect."""

WEIGHTS = np.dtype([(name, "f8") for name in TERMS])

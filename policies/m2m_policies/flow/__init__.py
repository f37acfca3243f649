"""`flow`: assignment by a minimum-cost flow on the floor itself. docs/large-fleets.md explains it."""

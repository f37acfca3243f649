"""The benchmark: its protocol, its fresh seeds, its lower bounds, and the check of a result."""

"""The floor: its cells, its graph and its shortest paths."""

"""What the classic one-to-one methods share: their tasks, their stored paths, and their link with the simulator."""

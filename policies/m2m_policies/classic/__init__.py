"""What the classic one-to-one methods share: their tasks, their paths, and how they meet the simulator."""

"""What allocators share: the free jobs, travel times, aisle occupancy, and `nearest`."""

"""The allocator `league`. docs/league.md explains it."""

"""m2m-plus: our own allocator. docs/m2m-plus.md explains the method."""

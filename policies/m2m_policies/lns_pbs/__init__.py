"""The allocator of LNS-PBS (Xu, Li, Koenig and Ma, IROS 2022)."""

"""Expert policies: allocators, and the wrapper that joins one to a planner."""

from m2m_policies.expert import Expert, ParallelExpert
from m2m_policies.matching.allocator import MatchingAllocator
from m2m_policies.registry import make, make_allocator

__all__ = ["Expert", "MatchingAllocator", "ParallelExpert", "make", "make_allocator"]

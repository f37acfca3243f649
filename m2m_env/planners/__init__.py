"""Planners: from an observation and job queues to collision-free moves."""

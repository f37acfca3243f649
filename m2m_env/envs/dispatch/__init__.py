"""`M2M/Dispatch-v0`, in which a learner chooses among a few candidate jobs."""

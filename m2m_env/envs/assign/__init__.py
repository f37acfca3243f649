"""`M2M/Assign-v0`, in which a learner chooses each task, start and destination."""

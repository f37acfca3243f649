"""What a robot could do: the market of free jobs, and the short lists that learners choose from."""

"""Allocation as a sequence of small choices: one free robot, a short list of candidate jobs."""

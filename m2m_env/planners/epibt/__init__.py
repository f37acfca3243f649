"""The planner `epibt`. docs/league.md explains it."""

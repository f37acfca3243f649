"""The results of the benchmark, as scores, tables and plots."""

"""What robots do between jobs: charging, parking and relocating stock. docs/between-jobs.md explains it."""

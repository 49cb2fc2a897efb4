"""From a sweep to its rows: `sweep` lists and collects the jobs, and `workers` runs them under their limits."""

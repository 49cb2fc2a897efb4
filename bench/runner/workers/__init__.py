"""Running jobs: one job under its limits, a pool of them on this machine, and a Dask cluster."""

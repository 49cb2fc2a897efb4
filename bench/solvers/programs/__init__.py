"""Solvers that are programs: the file that defines them, and calling them on an MPS file."""

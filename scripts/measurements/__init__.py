"""The sections of scripts/speed.py, by subject. Each is a function that returns a table of docs/performance.md."""

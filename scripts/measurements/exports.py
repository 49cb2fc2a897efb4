"""`bench export` from start to exit: building MCLP, writing it, and checking its optimum against the whole matrix."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from bench.lpfiles.manifest import NAME
from bench.results.reporting.render import Table, fixed

from .measuring import Line, table, timed_bench

_VARIANTS = ("--demand-samples 100", "--demand-samples 100 --gzip", "--demand-samples 1000")


def large_files(size: int = 20, variants: Sequence[str] = _VARIANTS) -> Table:
    """Time an export with each variant's further flags. The largest needs 5 GB of memory and 3 GB of disk."""
    command = f"export --N {size} --formulation mclp --limit 1"
    lines = [_export_line(command, flags) for flags in variants]
    return table("Exports", lines, f"Each is one run of bench {command}, and has a certified optimum.")


def _export_line(command: str, flags: str) -> Line:
    with tempfile.TemporaryDirectory() as folder:
        spent = timed_bench(*command.split(), *flags.split(), "--quiet", f"--out={folder}")  # fails if uncertified
        entry = pd.read_csv(Path(folder, NAME)).iloc[0]
        file_bytes = Path(folder, entry["file"]).stat().st_size
    return {
        "Flags": flags,
        "Columns": f"{entry['columns']:,}",
        "Nonzeros": f"{entry['nonzeros']:,}",
        "File, GB": fixed(file_bytes / 1e9),
        "CPU seconds": fixed(spent.cpu_seconds, 1),
        "Wall seconds": fixed(spent.seconds, 1),
        "Peak memory, GB": fixed(spent.peak_megabytes / 1000),
    }

"""The last step of a run: applying a user's list of optima, and storing the verdicts that have changed."""

import warnings
from collections.abc import Collection, Mapping

import pandas as pd

from bench.lpfiles.optima import Listed
from bench.results.schema import SAME_LP_COLUMNS
from bench.results.storage.store import ResultStore, stored_rows
from bench.results.verdicts import LISTED, REFERENCE, judged
from instances.errors import InputWarning


def store_verdicts(store: ResultStore, optima: Mapping[str, Listed], run_keys: Collection[str]) -> pd.DataFrame:
    """Judge the folder's rows, and store those whose verdict changed, so that any parquet reader sees it.

    `optima` apply to the LPs of the rows with these `run_keys`, in place of any earlier list.
    """
    stored = stored_rows(store.folder)
    results = judged(_with_list(stored, optima, run_keys) if optima else stored)
    has_changed = (results["verified"] != stored["verified"]) | (results["disputed"] != stored["disputed"].eq(True))
    has_changed |= results["certified_by"].isin([REFERENCE, LISTED]) & stored["certified_by"].isna()
    for name in ("listed_status", "listed_objective"):
        has_changed |= (results[name] != stored[name]) & (results[name].notna() | stored[name].notna())
    if store.is_writable:
        store.amend(results[has_changed])
    return results


def _with_list(results: pd.DataFrame, optima: Mapping[str, Listed], run_keys: Collection[str]) -> pd.DataFrame:
    lps = results.groupby(SAME_LP_COLUMNS, dropna=False).ngroup()
    is_ours = lps.isin(lps[results["run_key"].isin(run_keys)])
    any_case = {name.casefold(): listed for name, listed in optima.items()}
    found = {name: optima.get(name) or any_case.get(name.casefold()) for name in results["instance"][is_ours].unique()}
    if unlisted := [name for name, listed in found.items() if not listed]:
        note = f"--optima has no value for {len(unlisted):,} of {len(found):,} LP(s), such as {unlisted[0]}"
        warnings.warn(note, InputWarning, stacklevel=1)
    results = results.copy()
    for field in Listed._fields:
        values = {name: getattr(listed, field) for name, listed in found.items() if listed}
        column = results[f"listed_{field}"]
        results[column.name] = column.mask(is_ours, results["instance"].map(values).astype(column.dtype))
    return results

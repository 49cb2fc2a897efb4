"""The suites are what the listing says, and stay so."""

import hashlib
import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bench
from bench.checking.reference import find_reference
from bench.cli.values import SUITES
from bench.models.suites import model
from bench.models.suites.listing import LISTING, lps_of, suite_names

FAMILIES = {"mclp", "cvar", "pldr", "assemble-to-order", "transshipment", "dual-sourcing", "revenue"}


def test_the_listing_is_the_released_one():
    # Others publish results on these LPs. Add a suite of another name instead of changing one.
    released = [line for line in LISTING.read_text("utf-8").splitlines() if line.split(",")[0] in SUITES[:4]]
    assert hashlib.sha256("\n".join(released).encode()).hexdigest()[:16] == "460527efdf44ba7f"
    assert suite_names() == list(SUITES)


@pytest.mark.parametrize(
    ("suite", "count", "fewest", "most"),
    [("small", 20, 5e3, 2e4), ("medium", 20, 5e4, 2e5), ("large", 8, 4e5, 2.5e6), ("huge", 4, 1e7, 3e7)],
)
def test_each_suite_has_its_sizes_and_a_fifth_of_it_is_badly_scaled(suite, count, fewest, most):
    lps = lps_of(suite)
    assert len({lp.name for lp in lps}) == count and all(fewest <= lp.size.columns <= most for lp in lps)
    assert 5 * sum(lp.is_scaled for lp in lps) >= count and all(np.isfinite(lp.optimum) for lp in lps)
    assert suite == "huge" or {lp.family for lp in lps} == FAMILIES


@pytest.mark.parametrize("listed", lps_of("small"), ids=lambda lp: lp.name)
def test_a_small_lp_has_its_listed_size_and_optimum(listed):
    lp = listed.build()
    assert (lp.size, lp.sense) == (listed.size, listed.sense)
    assert find_reference(lp).objective == pytest.approx(
        listed.optimum, rel=1e-7
    )  # which shares nothing with its proof


def test_bad_scaling_changes_only_exponents():
    listed = next(lp for lp in lps_of("small") if lp.is_scaled and lp.family == "cvar")
    scaled, plain = listed.build(), replace(listed, is_scaled=False).build()
    (mantissas, exponents), (plain_mantissas, plain_exponents) = (np.frexp(lp.matrix.data) for lp in (scaled, plain))
    assert np.array_equal(mantissas, plain_mantissas) and np.ptp(exponents - plain_exponents) == 28
    assert np.abs(scaled.matrix.data).min() > 1e-6


def test_a_run_is_judged_by_the_listing_and_ranked_with_no_reference(cli, tmp_path):
    flags = ["--where", "family=revenue,pldr", "--limit", 3, "--solver", "highs,clp", "--out", tmp_path, "--jobs", 1]
    status, out, err = cli("run", "--suite", "small", *flags)
    rows = bench.load_results(tmp_path)
    assert status == 0 and "Ranking on the small suite" in out and "reference" not in err
    assert len(rows) == 6 and set(rows["certified_by"]) == {"suite"} and set(rows["route"]) == {"direct"}


def test_an_lp_that_is_not_as_listed_gets_no_certificate():
    listed = replace(lps_of("small")[0], settings="N=3 capacity_samples=2 demand_samples=2")
    with pytest.raises(ValueError, match="not as listed"):
        model._build(replace(listed.job(), instance=listed))


def test_an_export_is_portable_and_has_the_listed_optimum(tmp_path):
    (listed,) = [lp for lp in lps_of("small") if lp.name == "revenue-s1"]
    entries = bench.export(bench.Sweep(suite="small", where={"name": listed.name}), tmp_path / "lps", quiet=True)
    assert (entries["sense"][0], entries["optimum"][0]) == ("min", -listed.optimum)
    rows = bench.run(bench.Sweep(mps=[tmp_path / "lps"]), tmp_path / "out", jobs=1, quiet=True)
    assert rows["verified"].all() and set(rows["certified_by"]) == {"manifest"}


def test_the_command_lists_sizes_and_optima(cli):
    first = lps_of("huge")[0]
    status, out, _ = cli("suites")
    assert status == 0 and out.count(" suite: ") == 4 and f"{first.size.columns:,}" in out
    listed = pd.read_csv(io.StringIO(cli("suites", "huge", "--format", "csv")[1]), converters={"optimum": float})
    assert listed["optimum"].tolist() == [lp.optimum for lp in lps_of("huge")]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["suites", "tiny"], "choose from small"),
        (["run", "--suite", "small", "--N", 3], "--N does not go with --suite"),
        (["run", "--suite", "small", "--model", "revenue"], "--suite does not go with"),
        (["run", "--suite", "small", "--route", "structured"], "--suite has no route 'structured'"),
        (["run", "--suite", "small", "--formulation", "huge"], "no formulation 'huge'"),
        (["run", "--suite", "small", "--where", "eta=0.1"], "name or family"),
        (["run", "--suite", "small", "--where", "name=mclp-m1"], "see `bench suites small`"),
    ],
)
def test_flags_that_do_not_suit_a_suite_are_refused(refused, words, message):
    assert message in refused(*words)

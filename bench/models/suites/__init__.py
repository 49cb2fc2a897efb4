"""Named sets of our LPs, with certified optima. docs/benchmark.md describes them."""

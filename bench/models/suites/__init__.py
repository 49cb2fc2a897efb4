"""Named sets of our LPs, with certified optima. docs/suites.md describes them."""

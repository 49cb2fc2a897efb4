"""Anyone's two-stage stochastic LPs, from SMPS files."""

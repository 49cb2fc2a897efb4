"""The SMPS format: a core in MPS, a time file that splits it into stages, and a stoch file of random data."""

"""LPs in files: finding and reading anyone's, and writing ours with their optima."""

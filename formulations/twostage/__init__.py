"""Any two-stage stochastic LP: its data, its scenarios, and the LPs over them."""

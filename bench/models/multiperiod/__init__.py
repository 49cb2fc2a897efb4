"""The families of chapter 3: their routes, their policies, and `solve_multiperiod`."""

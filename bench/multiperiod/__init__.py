"""`solve_multiperiod`: a policy for one of the families of chapter 3."""

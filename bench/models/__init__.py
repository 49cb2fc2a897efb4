"""One folder for each kind of problem, with its formulations, routes, evaluation and tables."""

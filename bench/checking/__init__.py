"""Our own check of every answer: residuals, rays and reference optima."""

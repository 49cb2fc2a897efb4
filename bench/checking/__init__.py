"""Our own check of every answer: residuals, rays, and the verdict on each stored row."""

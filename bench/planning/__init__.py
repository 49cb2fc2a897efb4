"""Order quantities from a planner's own files."""

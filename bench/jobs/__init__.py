"""What identifies a solve, and what one yields."""

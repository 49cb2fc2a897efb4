"""Which jobs a sweep has, and running or exporting them."""

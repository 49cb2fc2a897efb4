"""The result table: its columns, and the parquet folder that holds it."""

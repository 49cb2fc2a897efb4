"""What the operating system provides: this machine's size, processes, files and C libraries."""

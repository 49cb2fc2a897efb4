"""The four multi-period applications of chapter 3: their data, and a small design for each."""

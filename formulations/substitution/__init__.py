"""The LPs of chapter 5, MCLP and PLDR, and the structure that makes them fast."""

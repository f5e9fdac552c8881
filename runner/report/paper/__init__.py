"""The report on pages, as PDF and Word. Both are written from one list of blocks."""

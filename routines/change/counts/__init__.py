"""Counts over time: two periods compared, trends, and the hours of the week."""

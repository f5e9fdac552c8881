"""Bandwidth selectors. Each gives the standard deviation of a normal kernel."""

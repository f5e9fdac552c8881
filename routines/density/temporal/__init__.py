"""Densities in time, and in space and time together."""

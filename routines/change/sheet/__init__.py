"""The CompStat sheet."""

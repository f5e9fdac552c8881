"""What a routine is written in: its contract, data, study area, results and messages."""

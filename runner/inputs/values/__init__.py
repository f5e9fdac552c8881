"""From cells to numbers, times and positions."""

"""Messages and what they are made of: arguments, units, periods and English phrases."""

"""Distance, neighbours, zones, centres and ellipses."""

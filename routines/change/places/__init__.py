"""How events and hot spots keep to places, or move between them, over time."""

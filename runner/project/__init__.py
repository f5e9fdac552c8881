"""From YAML text to a checked project."""

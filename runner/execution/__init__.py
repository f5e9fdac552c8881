"""Running the steps of a plan, through the cache."""

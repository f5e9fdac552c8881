"""Cache keys, and from them what has to run and why."""

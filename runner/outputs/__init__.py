"""From results to files. No file holds a clock time, a host name or an absolute path."""

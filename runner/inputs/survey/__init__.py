"""Finding the keys for a file that no project describes yet."""

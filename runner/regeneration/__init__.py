"""Making a report again: for many months, to check it, and to compare two."""

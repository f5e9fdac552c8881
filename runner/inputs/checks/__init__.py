"""The account of rows, what the project expects of them, and likely mistakes in them."""

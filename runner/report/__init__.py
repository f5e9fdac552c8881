"""The HTML and Markdown reports, and their figures."""

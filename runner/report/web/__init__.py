"""The HTML and Markdown reports, and the interactive map."""

"""Putting the document into the words and figures of a language."""

"""What a report says, as data: the document, its first page and its tables."""

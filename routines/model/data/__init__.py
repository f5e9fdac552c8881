"""What a routine reads: events, layers, the days on record, the study area and its grid."""

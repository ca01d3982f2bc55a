"""What a run found, frame by frame: read from its log, as a table, and as a picture."""

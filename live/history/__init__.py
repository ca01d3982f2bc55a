"""What happened and when the cameras were watching, kept in SQLite; and the questions put to it."""

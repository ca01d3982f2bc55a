"""Every event, kept in SQLite, and how far each of its readers has got."""

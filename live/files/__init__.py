"""Text as people save it, kinds of file, saving whole, logs, and the state folder."""

"""Text as people save it, kinds of file, saving whole, and logs."""

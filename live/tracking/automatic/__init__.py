"""From the foreground to identities."""

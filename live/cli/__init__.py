"""The livetrack command: one file a subcommand."""

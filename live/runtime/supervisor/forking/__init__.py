"""The process that every node is forked from, and the supervisor's end of it."""

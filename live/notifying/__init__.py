"""Messages to a phone: which visits and faults deserve one, when, in what words, and sending it."""

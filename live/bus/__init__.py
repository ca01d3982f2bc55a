"""Messages, and the sockets and memory that carry them."""

"""Messages to people: what is news, how it reads, and how it is sent. Nothing here keeps state."""

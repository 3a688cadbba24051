"""Fixed circuits that prepare matrix product states, and their angles for many states at once."""

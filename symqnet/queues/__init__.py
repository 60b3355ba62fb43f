"""Single queues in the steady state: the time in each, and the stream that leaves it."""

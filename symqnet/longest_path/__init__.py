"""The longest path through a network of activities or of queues: the kinds `project` and `longest-path`."""

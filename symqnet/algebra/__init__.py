"""Exact algebra and certain evaluation. Nothing here knows of queues."""

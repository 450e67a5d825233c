"""The adapter protocol, worker processes and the store."""

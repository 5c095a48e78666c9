"""The open run's status, and the history of stored runs."""

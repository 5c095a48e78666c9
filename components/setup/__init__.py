"""The set-up panel: from a form to a submitted run."""

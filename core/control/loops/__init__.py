"""The generalised plant, the controller, and the loop that they close."""

"""Optimisers and their archive. They know vectors and objectives, not control."""

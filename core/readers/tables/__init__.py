"""Delimited text and sheets."""

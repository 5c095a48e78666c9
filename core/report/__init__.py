"""The design report: one offline page, for a review."""

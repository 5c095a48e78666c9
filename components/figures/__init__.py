"""Figures as pure functions: data in, a Plotly figure dictionary out."""

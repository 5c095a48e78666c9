"""The dashboard: one module per panel, with its layout and callbacks."""

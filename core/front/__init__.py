"""The results: verified designs, and the front that holds them."""

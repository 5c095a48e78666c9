"""What the panels share: the page's state, text, columns of metrics, widgets and plot style."""

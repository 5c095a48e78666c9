"""The frame of the page, and the Dash app that holds every panel."""

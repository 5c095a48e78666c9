"""One design in a reviewer's terms: its frequency response, its poles and its weights' effects."""

"""From a plant and its problem to a front: by a search of the weights, or from typed ones."""

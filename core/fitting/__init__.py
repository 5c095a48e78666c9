"""From logs of a rig to its plant: by the user's equations, or by a linear model of low order."""

"""From logs of a rig to a plant: the dialog behind My log."""

"""Plants: the model, the built-in catalogue, file readers and diagnosis."""

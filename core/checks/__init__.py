"""Whether designs are sound: the checks in `registry`, for whole stacks at once."""

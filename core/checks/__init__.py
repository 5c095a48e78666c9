"""Whether designs are sound: the checks of `problem.checks`, for whole stacks at once."""

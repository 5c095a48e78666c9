"""Control theory on stacks of designs: weights in, numbers out."""

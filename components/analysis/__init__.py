"""The tabs under the front: responses, pins, trials and typed weights."""

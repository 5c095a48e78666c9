"""What a search answers: a parametrisation, an evaluator and constraints."""

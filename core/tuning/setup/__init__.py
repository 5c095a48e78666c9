"""From what the user gave to a design model, with every open choice made."""

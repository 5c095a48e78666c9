"""What is asked of a controller: the scenario, metrics, requirements, limits and settings."""

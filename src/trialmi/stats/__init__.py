"""Pure numerics on arrays. Nothing here knows of plans, files or reports."""

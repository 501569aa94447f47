"""From a trial and its imputed sets to `Estimates` for each set. `models.MODELS` lists the models."""

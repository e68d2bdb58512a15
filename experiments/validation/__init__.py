"""Evidence that the hazard forecast is calibrated, right and quick. See docs/validation.md."""

"""Pure functions of posterior draws."""

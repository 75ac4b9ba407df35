"""`clyde import`, `clyde assess` and `clyde other-stocks`."""

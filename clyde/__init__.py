"""An independent reproduction of the Firth of Clyde cod assessment."""

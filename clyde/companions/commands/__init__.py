"""The companions' commands."""

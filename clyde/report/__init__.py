"""Figures, tables, number formatting, the scorecard and the book build."""

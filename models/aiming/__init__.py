"""Forecasts of where someone will aim, and of whether they will hit."""

"""Decides which rows a filing may use, and measures how fit the data is."""

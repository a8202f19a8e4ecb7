"""The indicated rate change, and a range around it."""

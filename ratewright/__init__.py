"""The actuarial library behind Ratewright: plain functions and frozen dataclasses."""

__version__ = "0.1.0"

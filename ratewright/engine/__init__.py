"""Runs the stages of a filing: their declarations, their order, their records and their reuse. No Dagster."""

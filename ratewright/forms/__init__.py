"""The figures that regulators' forms ask for, filled in from templates that hold no code."""

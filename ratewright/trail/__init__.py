"""The audit trail: how each figure came about, what a run read, seals, and differences between runs.

Nothing here imports pandas at the top of a module that `ratewright explain` needs, so that it answers at once.
"""

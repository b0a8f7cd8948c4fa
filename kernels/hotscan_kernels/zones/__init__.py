"""Nested sets of fixed sites: the engine for any statistic, and tuned walks for counts in circles."""

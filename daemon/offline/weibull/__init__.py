"""Weibull analysis of a batch of specimens: their lives, the result and its plot."""

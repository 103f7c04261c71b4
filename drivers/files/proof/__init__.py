"""Checks that a file was read rightly. What fails one is a doubt, which withholds the all-clear."""

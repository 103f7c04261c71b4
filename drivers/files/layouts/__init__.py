"""Tables that hold something other than a column for each sensor and a row for each sample."""

"""`gsc whatif`: the base and each case of a table or a sweep, solved side by side."""

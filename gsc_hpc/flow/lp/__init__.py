"""The flows of a design by linear programs, in any network."""

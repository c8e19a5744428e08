"""Sites placed anywhere: medians and covering discs."""

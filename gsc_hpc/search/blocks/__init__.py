"""The search over periods and scenarios."""

"""The analyses of a plan over periods and scenarios."""

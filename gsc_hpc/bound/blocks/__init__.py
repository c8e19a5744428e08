"""The Lagrangian bound over periods and scenarios."""

"""What a design costs over all its periods and scenarios."""

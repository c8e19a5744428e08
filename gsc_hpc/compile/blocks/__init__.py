"""The compiled model of a network with periods or scenarios."""

"""What does this design cost? The network in kernel form, and the ways to answer."""

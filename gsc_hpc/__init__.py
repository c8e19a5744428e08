"""Green supply chain network design."""

__version__ = "0.1.0"

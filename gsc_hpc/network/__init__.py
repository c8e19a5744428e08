"""The problem as immutable arrays, plans, and the audit."""

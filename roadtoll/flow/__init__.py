"""A scenario as immutable arrays and flow constraints."""

"""Charts, maps, exports and the report."""

"""Chooses a few tolls among many. See docs/how-it-works/siting.md."""

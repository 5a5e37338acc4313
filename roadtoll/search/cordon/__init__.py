"""Designs a cordon's boundary and its price. See docs/how-it-works/siting.md."""

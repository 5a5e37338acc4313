"""The leader: objectives, evaluation, search, refinement and results."""

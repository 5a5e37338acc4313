"""The parts of `roadtoll suggest`."""

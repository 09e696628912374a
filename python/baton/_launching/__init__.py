"""Runs `party` for a script or a notebook."""

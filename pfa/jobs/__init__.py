"""Runs independent tasks."""

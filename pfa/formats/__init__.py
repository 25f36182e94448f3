"""Bytes to arrays and back. No statistics."""

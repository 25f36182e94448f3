"""Compiled kernels of pfa. Internal: nothing here is a public interface."""

"""Checks of what users pass in: values, arrays, options, limits and memory."""

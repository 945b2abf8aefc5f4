"""Equivalent sources on the antenna's shape, and echoes beside it."""

"""Talking to a board, real or not, and judging what it did."""

"""The lookup table that the board interpolates."""

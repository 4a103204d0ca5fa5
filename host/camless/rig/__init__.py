"""The machine: its board, its axes and what they can do."""

"""The main loop's side of motion: it checks each request against the limits, then instructs the tick."""

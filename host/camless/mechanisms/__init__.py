"""One module for each kind of cam: its parameters in, a motion and its figures out."""

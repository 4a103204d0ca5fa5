"""From a cam outline to a motion and back, for each kind of follower."""

"""What runs in every tick: integers only, in viper, allocating nothing. layout.py has the formats."""

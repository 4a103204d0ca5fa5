"""camless: an electronic cam."""

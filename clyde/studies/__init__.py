"""Work that makes fits of its own."""

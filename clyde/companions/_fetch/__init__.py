"""Download the companions' published data, and convert it to the files that the chapters read."""

"""The four companion papers, built from the same parts. The core never imports these."""

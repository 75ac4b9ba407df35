"""Stan models: settings and a stock in, labelled draws out."""

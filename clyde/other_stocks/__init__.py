"""The same models on other stocks: importing ICES files, a compact report, a comparison."""

"""The one-page book that `clyde assess` makes, from assessment.md."""

from pathlib import Path

from clyde import paths
from clyde.publishing import build
from clyde.stock import Stock


def book(stock: Stock) -> build.Book:
    config = build.read_yaml(paths.bundled() / "_config.yml")
    del config["bibtex_bibfiles"]
    # The theme does not escape its title, so the stock's name appears only in the page and the PDF.
    config.update(title="Stock assessment", author="Made with clyde-cod")
    settings = config["sphinx"]["config"]
    for name in [name for name in settings if name.startswith("bibtex")]:
        del settings[name]
    settings.update(
        report_title=stock.name,
        report_subtitle=f"A stock assessment{' of simulated data' if stock.simulated else ''}",
        report_notice="This report was made automatically. It has not been reviewed, and is not "
        "official advice. Read its diagnostics before using its results.",
    )
    page = Path(__file__).with_name("assessment.md").read_text(encoding="utf-8")
    return build.Book("assessment", None, config, {"format": "jb-book", "root": "index"}, page)

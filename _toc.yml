format: jb-book
root: book/index
parts:
  - caption: The assessment, reproduced
    numbered: true
    chapters:
      - file: book/introduction
      - file: book/data
      - file: book/model
      - file: book/fit
      - file: book/sensitivity
      - file: book/retrospective
      - file: book/msy
      - file: book/productivity
      - file: book/production
      - file: book/projections
  - caption: How far does it hold?
    numbered: true
    chapters:
      - file: book/hauls
      - file: book/integrated
      - file: book/explanations
      - file: book/management
      - file: book/discussion
  - caption: Review
    numbered: true
    chapters:
      - file: book/scorecard
      - file: book/diagnostics
      - file: book/review
      - file: book/reviewers
  - caption: Appendices # the chapters of a part with this caption are lettered
    numbered: true
    chapters:
      - file: book/standard-tables
      - file: book/creels
      - file: book/market-sampling
      - file: book/provenance
  - caption: Companion studies # a PDF of their own: see report_volumes in _config.yml
    numbered: true
    chapters:
      - file: book/flemish-cap
      - file: book/west-of-scotland
      - file: book/harvest-rates
      - file: book/growth
      - file: book/length-based
      - file: book/companions
  - chapters:
      - file: book/glossary
      - file: book/references

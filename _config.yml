# Jupyter Book settings. `clyde build` reads this file and _toc.yml.
title: Cod in the Firth of Clyde
author: The clyde-cod contributors
only_build_toc_files: true
exclude_patterns: [book/*.ipynb] # a chapter's paired notebook is not a second page

execute:
  execute_notebooks: inline # prose takes its numbers from the running notebook
  timeout: -1 # a cell may have to fit a model
  stderr_output: remove # progress bars; Python warnings are reported by the build
  show_tb: true

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath, smartquotes]

latex:
  use_jupyterbook_latex: false # the PDF is set by Typst

bibtex_bibfiles: [book/references.bib]

sphinx:
  extra_extensions: [clyde.publishing.extension]
  recursive_update: true
  config:
    language: en_GB
    report_subtitle: An independent reproduction of the stock assessment by Cook, Adão and Heath
    report_early_parts: 1 # a first build publishes the summary and so many parts before the rest
    report_volumes: # parts that are printed apart from the rest
      Companion studies: companions.pdf
    report_notice: >-
      This report is not the work of the assessment's authors and is not official advice.
      Every result in it is computed from the data when the report is built.
    nb_eval_name_regex: "(?s).*"
    nb_render_markdown_format: myst
    nb_merge_streams: true
    numfig_format: { figure: Figure %s, table: Table %s, section: Section %s }
    math_numfig: true
    bibtex_default_style: journal
    bibtex_reference_style: journal
    html_show_copyright: false
    html_context: { default_mode: light }
    html_theme_options:
      navbar_persistent: []
      use_fullscreen_button: false
      search_bar_text: Search the report

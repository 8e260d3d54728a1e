# Build with `python run.py docs`.
site_name: tailfolio
use_directory_urls: false # So that site/index.html opens from disk.
exclude_docs: |
  *.py
  __pycache__/

theme:
  name: material
  font: false # Web fonts would come from the network.
  features: [content.code.copy, navigation.footer, navigation.sections]

extra_css: [style.css]

nav:
  - Start:
      - Start here: index.md
      - Units and horizons: units.md
      - Choosing a measure: choosing.md
      - Coming from another library: migrating.md
  - Jobs:
      - A long-only allocation: long-only.md
      - An index or long-short book: index-book.md
      - A pension fund: liabilities.md
      - Capital allocation: capital.md
      - A backtest: backtesting.md
  - State a mandate:
      - Allocating: allocate.md
      - Terms and constraints: terms.md
      - Trading rules and VaR: rules.md
      - Risk models and forecasts: risk-models.md
      - The problem file: problem-file.md
  - Study and trade it:
      - What-if studies: what-if.md
      - Parallel studies: parallel.md
      - Rebalancing: rebalance.md
      - Plans: plans.md
      - Walk forward: walk-forward.md
  - Measure risk:
      - Risk measures: measures.md
      - Attribution: attribution.md
      - How far to trust a figure: trust.md
      - Tests of risk forecasts: backtests.md
  - Data in, results out:
      - Reading files: files.md
      - Scenarios: scenarios.md
      - Sparse books and stores: large.md
      - The command line: command-line.md
      - Figures and reports: reports.md
      - scikit-learn and Polars: scikit-learn.md
  - Reference:
      - API: api.md
      - Limits: limits.md
      - Routes: routes.md
      - Performance: performance.md
      - Architecture: architecture.md
      - The papers: papers.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: ["."]
          options:
            # Docstrings may describe several arguments on one line, as "n_jobs, progress".
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
            extensions: [docs/api_hooks.py]
            filters: public
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_toc_entry: false
            show_source: false

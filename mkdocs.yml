site_name: cyclic-inv-env
strict: true
use_directory_urls: false
exclude_docs: |
  /*.py
  __pycache__/
hooks: [docs/site_hooks.py]
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
markdown_extensions:
  - pymdownx.superfences
  - toc: {permalink: true}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [build/manual]
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_if_no_docstring: true
            heading_level: 3
            filters: ["!^_"]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Start: index.md
  - Basics: [model.md, solver.md, heuristics.md, glossary.md]
  - For researchers:
      - problems.md
      - environment.md
      - scoring.md
      - benchmark.md
      - terms.md
      - training.md
      - agents.md
  - For teachers: [explore.md, teaching.md]
  - For analysts: [data.md, sales-files.md, planning.md, fitting.md]
  - Results: [scoreboard.md, paper.md, extensions.md, speed.md]
  - Reference: [reference.md, python.md, commands.md, architecture.md]

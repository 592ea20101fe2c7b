site_name: bayespareto
site_dir: build/site
theme: readthedocs
exclude_docs: images/draw.py
strict: true
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: { warnings: false }
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
nav:
  - index.md
  - other-tools.md
  - data.md
  - records.md
  - files.md
  - averaging.md
  - families.md
  - composed.md
  - priors.md
  - engines.md
  - notices.md
  - answers.md
  - years.md
  - regression.md
  - comparison.md
  - estimates.md
  - report.md
  - command-line.md
  - saving.md
  - pymc.md
  - studies.md
  - api.md
  - reference.md
  - papers.md
  - validation.md
  - performance.md
  - architecture.md
  - new-family.md

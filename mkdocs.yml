site_name: gapbs-framework
site_description: Truthful assignment without money

theme:
  name: material
  font: false # web fonts would come from a CDN
  palette:
    primary: blue grey
    accent: blue
  features: [content.code.copy, navigation.footer, navigation.sections]
extra_css: [assets/manual.css]

hooks: [docs/hooks/manual.py]
exclude_docs: hooks/

validation:
  omitted_files: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., plugins]
          options:
            heading_level: 3
            members_order: source
            filters: ["!^_"]
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            separate_signature: true
            merge_init_into_class: true
            show_signature_annotations: true
            show_labels: false
            docstring_section_style: list

markdown_extensions:
  - admonition
  - pymdownx.highlight:
      pygments_lang_class: true
  - pymdownx.superfences
  - pymdownx.arithmatex:
      generic: true
  - toc:
      permalink: true
      toc_depth: 3

nav:
  - Start: index.md
  - The framework:
      - The model: explanation/model.md
      - Our words and the field's: reference/glossary.md
      - Reproduce the paper: tutorials/paper.md
      - A first mechanism: tutorials/first-plugin.md
      - A first rounder: tutorials/first-rounder.md
      - A first rule: tutorials/first-rule.md
      - Choose a mechanism: how-to/choose.md
      - Compose a pipeline: how-to/configure.md
      - Audit and compare: how-to/audit.md
      - Hunt for lies: how-to/hunt.md
      - Extend the Pyomo model: how-to/pyomo.md
      - A serious rule: how-to/ward.md
  - Why it works:
      - Public data: explanation/public.md
      - Algorithms 1 and 2: explanation/paper.md
      - Departures from the paper: explanation/departures.md
      - Rounders: explanation/rounders.md
      - Serial dictatorship: explanation/priority.md
      - Eating and deferred acceptance: explanation/chances.md
      - Sign-ups and seats: explanation/seats.md
      - Menus: explanation/menus.md
      - A constant ratio: explanation/stable.md
      - Leximin: explanation/leximin.md
      - What is not promised: explanation/not-promised.md
  - Python API:
      - Markets: api/markets.md
      - Pipelines and results: api/pipelines.md
      - Plugin interfaces: api/interfaces.md
      - Built-in plugins: api/plugins.md
      - Audits, hunts and comparisons: api/studies.md
      - Solving: api/solving.md
      - Commitments and checks: api/draws.md
  - For organisers:
      - Start here: organisers.md
      - A first rota: tutorials/first-allocation.md
      - Three choices: tutorials/three-choices.md
      - A festival: how-to/rota.md
      - Assign reviewers: how-to/reviewers.md
      - Prepare tables: how-to/tables.md
      - Add rules: how-to/rules.md
      - Announce and publish: how-to/publish.md
      - Run a verifiable draw: how-to/draw.md
  - Reference:
      - Command: reference/command.md
      - File formats: reference/formats.md
      - Saved runs: reference/saved-runs.md
      - Limits: reference/limits.md
      - Benchmarks: reference/benchmarks.md
      - Compatibility: reference/compatibility.md
      - Sources: reference/sources.md
      - Contributing: contributing.md

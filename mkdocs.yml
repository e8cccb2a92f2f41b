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
  - gapbs_framework._manual.maths:Maths
  - gapbs_framework._manual.command:CommandHelp
  - toc:
      permalink: true
      toc_depth: 3

nav:
  - Start: index.md
  - For organisers:
      - A first rota: tutorials/first-allocation.md
      - Three choices: tutorials/three-choices.md
      - Prepare tables: how-to/tables.md
      - A festival: how-to/rota.md
      - Add rules: how-to/rules.md
      - Assign reviewers: how-to/reviewers.md
      - Announce and publish: how-to/publish.md
      - Run a verifiable draw: how-to/draw.md
      - Choose a mechanism: how-to/choose.md
      - What is not promised: explanation/not-promised.md
  - For researchers:
      - A first mechanism: tutorials/first-plugin.md
      - A first rule: tutorials/first-rule.md
      - Configure and mix: how-to/configure.md
      - Audit and compare: how-to/audit.md
      - Hunt for lies: how-to/hunt.md
      - Extend the Pyomo model: how-to/pyomo.md
  - Why it works:
      - The model: explanation/model.md
      - Public data: explanation/public.md
      - Sign-ups and seats: explanation/seats.md
      - Priority: explanation/priority.md
      - Menus: explanation/menus.md
      - The paper's mechanisms: explanation/paper.md
      - A constant ratio: explanation/stable.md
      - Even values: explanation/leximin.md
      - Rounders: explanation/rounders.md
      - Departures from the paper: explanation/departures.md
  - Reference:
      - Glossary: reference/glossary.md
      - Command: reference/command.md
      - File formats: reference/formats.md
      - Saved runs: reference/saved-runs.md
      - Python API: reference/api.md
      - Plugin API: reference/plugin-api.md
      - Limits: reference/limits.md
      - Benchmarks: reference/benchmarks.md
      - Compatibility: reference/compatibility.md
  - Contributing: contributing.md

site_name: iesenv
site_description: A benchmark for the disaster resilience of coupled electricity, gas and heat networks

theme:
  name: material
  font: false  # the system's fonts, so that reading needs no font server
  features: [content.code.copy, navigation.tabs, navigation.sections, navigation.footer]

exclude_docs: |
  *.py
  __pycache__/

# Scripts are linked from the text, and have no place in the navigation.
not_in_nav: |
  /examples/

# `--strict` fails on each of these.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

hooks:
  - docs/site_hooks.py

markdown_extensions:
  - tables
  - toc:
      permalink: true
      toc_depth: 3
  - pymdownx.highlight
  - pymdownx.superfences:
      custom_fences:
        - name: mermaid
          class: mermaid
          format: !!python/name:pymdownx.superfences.fence_code_format

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., baselines, agents]
          options:
            docstring_style: google
            docstring_options:
              # A "Returns" section is one sentence, however many lines it takes.
              returns_multiple_items: false
              returns_named_value: false
              # Griffe cannot see the signature of a pydantic class.
              warn_unknown_params: false
              warn_missing_types: false
            docstring_section_style: list
            extensions: [docs/doctest_sections.py]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Getting started:
      - Overview: index.md
      - Tutorial: tutorial.md
      - environments/index.md
      - glossary.md
  - Guides:
      - Agents:
          - guides/own-feeder.md
          - guides/write-an-agent.md
          - guides/own-hazard.md
          - guides/report.md
      - Training:
          - guides/stable-baselines3.md
          - guides/train.md
          - guides/demonstrations.md
          - guides/vector-environments.md
      - Tools:
          - guides/generator.md
          - guides/audit.md
          - guides/pyomo.md
          - guides/solvers.md
          - guides/batch.md
          - guides/add-a-control.md
      - Studies:
          - studies/nodal-resilience.md
          - studies/restoration.md
          - studies/hardening.md
          - studies/planning.md
          - studies/demand.md
  - Explanation:
      - Scores:
          - benchmark.md
          - explanation/hindsight.md
          - explanation/verification.md
          - explanation/controls.md
          - training.md
          - explanation/estimates.md
      - Models:
          - explanation/step-and-bound.md
          - explanation/physics.md
          - explanation/accuracy.md
          - explanation/engines.md
          - explanation/restoration.md
          - explanation/hardening.md
          - explanation/planning.md
      - The papers' claims:
          - papers/nodal-resilience.md
          - papers/restoration.md
          - papers/hardening.md
          - papers/planning.md
          - papers/demand.md
  - Reference:
      - Environments:
          - environments/windstorm33.md
          - environments/earthquake33.md
          - environments/winter33.md
          - environments/windstorm118.md
          - environments/hubs33.md
          - environments/restore13.md
          - environments/harden33.md
          - environments/district.md
          - environments/demand33.md
      - Interface:
          - reference/interface.md
          - reference/graphs.md
          - reference/agents.md
          - reference/models.md
          - reference/api.md
      - Files:
          - reference/case-format.md
          - reference/shortages.md
          - reference/import.md
          - reference/opendss.md
      - Figures:
          - leaderboard.md
          - reference/speed.md
      - Older parts:
          - environments/superseded.md
          - reference/part-network.md

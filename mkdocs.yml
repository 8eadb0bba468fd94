# For Zensical. Build with: python .ci/build_site.py
site_name: bayesfish
docs_dir: build/pages
use_directory_urls: false
theme:
  font: false
  features: [navigation.sections, content.code.copy]
extra_css: [site.css]
markdown_extensions: [tables, pymdownx.highlight, pymdownx.superfences, { toc: { permalink: true, toc_depth: 3 } }]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
nav:
  - Home: README.md
  - Tutorial: tutorial.md
  - How to:
      - choosing.md
      - data.md
      - priors.md
      - fits.md
      - checks.md
      - comparison.md
      - advice.md
      - rules.md
      - projections.md
      - evaluation.md
      - batches.md
      - extending.md
      - platforms.md
  - Models:
      - production.md
      - spict.md
      - ages.md
      - lengths.md
      - changes.md
      - inaccessible_biomass.md
      - equilibrium.md
      - recruitment.md
      - simulation.md
      - mortality.md
      - yield_per_recruit.md
      - effort.md
  - Reference:
      - reference.md
      - api.md
      - glossary.md
      - validation.md
      - upgrading.md
      - sources.md
      - bayesfish/data/examples/README.md
      - architecture.md
      - CONTRIBUTING.md
  - Case studies:
      - case_studies/raw_tables/README.md
      - case_studies/yellowfin/README.md
      - case_studies/halibut/README.md
      - case_studies/senegal/README.md
      - case_studies/haddock/README.md
      - case_studies/laurec/README.md
      - case_studies/croaker/README.md
      - case_studies/north_sea/README.md

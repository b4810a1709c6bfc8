site_name: pvc-lightning
site_description: Train, compare and explain detectors of premature ventricular and atrial beats in ECG
site_dir: build/site
strict: true
use_directory_urls: false  # so that the site also opens from a folder
hooks: [docs/pages.py]
exclude_docs: |
  pages.py
  __pycache__/
not_in_nav: |
  source/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_source: false
            separate_signature: true
            merge_init_into_class: true
            members_order: source
            inherited_members: [load_from_checkpoint]

nav:
  - index.md
  - tutorial.md
  - Train: [training.md, databases.md, splits.md, context.md, clusters.md, exporting.md]
  - Compare and explain: [dashboard.md, sweeps.md, comparing.md, explaining.md]
  - Label recordings: [detecting.md, formats.md, review.md, own-patients.md, cohort.md, measures.md, scoring.md]
  - Evidence: [model-card.md, results.md, methods.md, speed.md]
  - Build on it: [python.md, architecture.md, glossary.md]

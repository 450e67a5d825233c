site_name: slopewrap
site_description: Probability of slope failure and sliding risk in spatially variable soil
strict: true
use_directory_urls: false  # so that the built pages open from a folder
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from another host
extra_css: [manual.css]
exclude_docs: "*.py"
hooks: [docs/generate.py]
validation:
  omitted_files: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            members_order: source
            merge_init_into_class: true
            filters: ["!^_"]
            heading_level: 3
nav:
  - index.md
  - Tutorials:
      - tutorial.md
      - python.md
  - How-to guides:
      - choosing.md
      - files.md
      - imports.md
      - solvers.md
      - strength.md
      - reinforcement.md
      - water.md
      - terrain.md
      - assessment.md
      - site.md
      - report.md
      - clusters.md
      - models.md
  - Theory:
      - modes.md
      - mechanisms.md
      - methods.md
      - errors.md
      - ground.md
      - lenses.md
      - solver.md
      - slices.md
      - runout.md
  - Reference:
      - study.md
      - commands.md
      - options.md
      - api.md
      - glossary.md
      - verification.md
      - measurements.md
  - The four papers:
      - papers.md
      - xiao.md
      - griffiths.md
      - calpa.md
      - li.md
  - development.md

site_name: slopewrap
site_description: Probability of slope failure and sliding risk in spatially variable soil
strict: true
use_directory_urls: false  # so that the built pages open from a folder
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from another host
extra_css: [manual.css]
exclude_docs: "*.py"
hooks: [docs/generate.py, docs/equations.py]
markdown_extensions:
  - pymdownx.arithmatex:
      generic: true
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
      - tutorials/first-study.md
      - tutorials/python.md
      - tutorials/gallery.md
  - How-to guides:
      - how-to/own-model.md
      - how-to/import.md
      - how-to/water.md
      - how-to/loads-and-strength.md
      - how-to/site-data.md
      - how-to/terrain.md
      - how-to/choose-a-method.md
      - how-to/results.md
      - how-to/assess.md
      - how-to/runout.md
      - how-to/cluster.md
      - how-to/python-model.md
  - Theory:
      - theory/finite-elements.md
      - theory/mesh.md
      - theory/slices.md
      - theory/strength.md
      - theory/reinforcement.md
      - theory/seepage.md
      - theory/ground.md
      - theory/lenses.md
      - theory/fitting.md
      - theory/modes.md
      - theory/mechanisms.md
      - theory/reliability.md
      - theory/assessment.md
      - theory/runout.md
      - theory/verification.md
      - The four papers:
          - theory/papers/index.md
          - theory/papers/xiao.md
          - theory/papers/griffiths.md
          - theory/papers/calpa.md
          - theory/papers/li.md
  - Reference:
      - reference/study.md
      - reference/loads.md
      - reference/water.md
      - reference/strength.md
      - reference/reinforcement.md
      - reference/ground.md
      - reference/terrain.md
      - reference/runout.md
      - reference/assessment.md
      - reference/solvers.md
      - reference/programs.md
      - reference/capabilities.md
      - reference/model-files.md
      - reference/imports.md
      - reference/data-files.md
      - reference/commands.md
      - options.md
      - reference/results.md
      - reference/python.md
      - api.md
      - reference/measurements.md
      - reference/glossary.md
  - development.md

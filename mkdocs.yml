site_name: roadtoll
site_description: Find the road tolls that best trade revenue against pollution, and see them on a map.
use_directory_urls: false  # so that site/index.html opens without a server

# The site fetches nothing from other hosts. Material would do so for its fonts, for a `repo_url`
# and for Mermaid diagrams, so there are none of those.
theme:
  name: material
  font: false
  icon:
    logo: material/road-variant
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      primary: blue grey
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      primary: blue grey
extra_css: [theme/style.css]

nav:
  - Home: index.md
  - Tutorials:
      - A first study: tutorials/first-study.md
      - A study in Python: tutorials/python.md
  - How-to guides:
      - Install: how-to/install.md
      - Price a cordon: how-to/city.md
      - Choose where to toll: how-to/where-to-toll.md
      - Start from people and jobs: how-to/people-and-jobs.md
      - Calibrate trips to counts: how-to/calibrate.md
      - Allow for doubt: how-to/ranges.md
      - Study clean air: how-to/clean-air.md
      - Use OpenStreetMap: how-to/openstreetmap.md
      - Draw maps and charts: how-to/maps.md
      - Manage long runs: how-to/long-runs.md
      - Get the public networks: how-to/public-networks.md
  - Reference:
      - Command line: reference/command-line.md
      - Scenario file: reference/scenario-file.md
      - Solver options: reference/solver-options.md
      - Attributes and units: reference/attributes.md
      - Vehicles and fleets: reference/vehicles.md
      - Input formats: reference/formats.md
      - Counts and land use: reference/counts.md
      - The result's folder: reference/result-folder.md
      - Exports: reference/exports.md
      - Python API:
          - Overview: reference/api/index.md
          - Scenarios: reference/api/scenarios.md
          - Networks and demand: reference/api/inputs.md
          - Calibration: reference/api/calibration.md
          - Evaluation: reference/api/evaluation.md
          - Search and results: reference/api/search.md
          - roadtoll.viz: reference/api/viz.md
          - roadtoll.bilevel: reference/api/bilevel.md
          - Errors: reference/api/errors.md
      - Validation: reference/validation.md
      - Benchmarks: reference/benchmarks.md
      - Glossary: reference/glossary.md
  - How it works:
      - The model: how-it-works/model.md
      - Responses and appraisal: how-it-works/appraisal.md
      - Trips from land use and counts: how-it-works/calibration.md
      - Uncertainty: how-it-works/uncertainty.md
      - The bilevel engine: how-it-works/engine.md
      - Refinement: how-it-works/refinement.md
      - Congestion: how-it-works/congestion.md
      - The adjoint method: how-it-works/adjoint.md
      - Siting: how-it-works/siting.md
      - Architecture: how-it-works/architecture.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

hooks: [docs/theme/hooks.py]
exclude_docs: |
  *.py
  __pycache__/

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

watch: [roadtoll]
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
            heading_level: 2
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

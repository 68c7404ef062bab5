# Zensical reads this file: ./run nox -s docs
site_name: orthosift
site_description: Surrogates, sensitivity, calibration and optimisation for black-box models of many inputs
use_directory_urls: false  # so that site/index.html opens without a server. Only the search needs one: ./run zensical serve
exclude_docs: |
  /cosine/
  /tables/

nav:
  - Home: index.md
  - Start:
      - install.md
      - Tutorial: tutorial.md
      - A real simulator: tutorials/solar.md
      - limits.md
  - Ask a question:
      - approximate.md
      - probability.md
      - calibrate.md
      - minimize.md
  - Bring your model:
      - inputs.md
      - expensive-models.md
      - rough-models.md
      - gradients.md
      - command-line.md
      - tables.md
      - scikit-learn.md
  - Use an expansion:
      - results.md
      - uncertainty.md
      - plots.md
      - files.md
      - code.md
  - How it works, and how well:
      - learners.md
      - peers.md
      - performance.md
  - The paper's algorithm:
      - choosing.md
      - algorithm.md
      - experiments.md
  - Extend:
      - plugins.md
      - write-a-basis.md
      - write-a-method.md
      - write-a-learner.md
      - write-a-goal.md
      - benchmarks.md
      - architecture.md
      - contributing.md
  - Reference:
      - reference/orthosift.md
      - reference/packages.md
      - reference/built-in.md
      - reference/plugin.md

theme:
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer]

extra_css: [style.css]

validation:
  invalid_links: true
  invalid_link_anchors: true

markdown_extensions:
  - tables
  - toc: { permalink: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.snippets: { check_paths: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            preload_modules: # they publish names
              - orthosift_adaptive
              - orthosift_basis_distribution
              - orthosift_goal_calibrate
              - orthosift_goal_minimize
              - orthosift_goal_probability
              - orthosift_statistics
            docstring_style: numpy
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            group_by_category: false
            merge_init_into_class: true
            docstring_section_style: list
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }

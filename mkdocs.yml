site_name: Nexus
site_description: Clusters, percolation and local order in atomistic simulations
strict: true
use_directory_urls: false  # so that site/index.html works without a server

theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from another site

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Nexus: index.md
  - Start:
      - getting-started.md
      - how-to.md
      - pictures.md
      - figures.md
      - notebook.md
      - nexus-cat.md
  - Use:
      - definitions.md
      - command-line.md
      - formats.md
      - input.md
      - output-files.md
      - sweeps.md
      - coordination.md
      - local-order.md
      - networks.md
      - tracking.md
      - large-jobs.md
      - stored-formats.md
  - Extend:
      - plugin-tutorial.md
      - plugins.md
      - reference.md
      - architecture.md
      - contributing.md
  - Evidence:
      - validation.md
      - performance.md
      - example/index.md

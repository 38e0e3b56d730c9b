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
      - nexus-cat.md
      - upgrading.md
  - Your field:
      - fields/oxide-glass.md
      - fields/water.md
      - fields/electrolyte.md
      - fields/gel.md
      - fields/composite.md
      - fields/nucleus.md
  - Read your files:
      - formats.md
      - input.md
  - Measure:
      - sweeps.md
      - tracking.md
      - networks.md
      - coordination.md
      - local-order.md
      - large-jobs.md
  - See and show:
      - pictures.md
      - figures.md
      - notebook.md
  - Check before you publish:
      - definitions.md
      - validation.md
      - credits.md
  - Look up:
      - command-line.md
      - output-files.md
      - stored-formats.md
      - reference.md
      - performance.md
      - example/index.md
  - Extend:
      - plugin-tutorial.md
      - plugins.md
      - architecture.md
      - contributing.md

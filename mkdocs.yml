# `make docs` copies the pages, and the files that they link to, into docs_dir with their paths unchanged.
site_name: ninocast
docs_dir: build/manual
site_dir: build/site
strict: true
use_directory_urls: false
theme: {name: readthedocs, highlightjs: false}
extra_css: [docs/site.css]
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}

nav:
  - Home: README.md
  - Tutorial: docs/tutorial.md
  - How to:
      - docs/howto/today.md
      - docs/howto/own-data.md
      - docs/howto/impacts.md
      - docs/howto/extend.md
      - docs/howto/compare.md
      - docs/howto/cluster.md
      - docs/howto/pretrain.md
  - Method:
      - docs/method.md
      - docs/skill.md
      - docs/impacts.md
      - pipeline/pretrain/shipped/README.md
  - Reference:
      - The command line: docs/commands.md
      - Configuration: docs/configuration.md
      - docs/outputs.md
      - docs/providers.md
      - docs/formats.md
      - docs/check.md
      - The Python API: docs/api.md
      - docs/glossary.md
  - Beyond the forecast:
      - docs/papers.md
      - docs/series.md
      - docs/learners.md
      - docs/speed.md
  - The project:
      - docs/upgrading.md
      - CONTRIBUTING.md

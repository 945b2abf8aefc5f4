name: nfff
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      # The dependencies are listed once, in pyproject.toml.
      - -e .[test]

name: nfff
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.15
  - numpy>=2.0
  - scipy>=1.15
  - pandas>=2.2
  - xarray>=2025.1
  - h5netcdf>=1.4
  - h5py>=3.11
  - matplotlib-base>=3.9
  - numba>=0.61
  - loky>=3.4
  - pip
  - pip:
      # pip adds the rest of pyproject.toml. conda-forge's ducc0 is older than nfff needs.
      - -e .[test]

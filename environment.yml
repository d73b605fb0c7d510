# For conda users: conda env create -f environment.yml
name: lafbf
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - numpy>=2.0
  - scipy>=1.14
  - matplotlib-base>=3.9  # without Qt
  - jupyterlab>=4.2
  - ipykernel>=6.29.5
  - ipywidgets>=8.1
  - anywidget>=0.9.13
  - voila>=0.5.9
  - papermill>=2.6
  - pillow>=11
  - tifffile>=2024.8.10
  - imagecodecs>=2024.6.1
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - pip
  - pip:
      - --editable .

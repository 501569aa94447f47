# conda env create -f environment.yml, from the top of a clone. The pins are those of requirements.lock.
name: trialmi
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.lock
      - -e .

# The version of ruff is the one that pyproject.toml pins.
repos:
  - repo: local
    hooks:
      - &ruff
        id: ruff-check
        name: ruff check
        entry: ruff check --fix --force-exclude
        language: python
        types: [python]
        additional_dependencies: [ruff==0.17.8]
      - <<: *ruff
        id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude

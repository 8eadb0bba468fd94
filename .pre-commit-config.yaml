# The tools are those of the active environment: pip install -e ".[dev]"
repos:
  - repo: local
    hooks:
      - { id: ruff, name: ruff, entry: ruff check, language: system, types: [python] }
      - { id: format, name: format, entry: ruff format --check, language: system, types: [python] }
      - { id: mypy, name: mypy, entry: mypy, language: system, types: [python], pass_filenames: false }
      - { id: imports, name: imports, entry: lint-imports, language: system, types: [python], pass_filenames: false }

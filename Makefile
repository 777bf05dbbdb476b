PYTHON ?= python3
UV := .tools/bin/uv
BIN := .venv/bin

.PHONY: demo test lint setup airflow benchmarks

demo: setup
	$(BIN)/dva demo

test: setup
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

airflow: setup
	PATH="$(CURDIR)/$(BIN):$$PATH" infra/start-airflow.sh

benchmarks: setup
	$(BIN)/python -m benchmarks

setup: $(UV)
	$(UV) sync --quiet --frozen --all-extras

$(UV):
	$(PYTHON) -m venv .tools
	.tools/bin/pip install --quiet uv

PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test quick lint bench

demo: .venv/installed
	mkdir -p out
	$(BIN)/wardrop launch crossdock --seconds 600 --picture out/crossdock.png

test: .venv/installed-dev
	$(BIN)/pytest --numprocesses 5 --dist worksteal

quick: .venv/installed-dev
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m 'not slow'

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-dev
	$(BIN)/python -m bench.data
	$(BIN)/python -m bench.realtime
	$(BIN)/python -m bench.live site depot --robots 6
	$(BIN)/python -m bench.live site kit --robots 14
	$(BIN)/python -m bench.live messaging
	$(BIN)/python -m bench.live memory
	$(BIN)/python -m bench.live idle
	$(BIN)/python -m bench.live reload
	$(BIN)/python -m bench.shift.assignment
	$(BIN)/python -m bench.shift.due
	$(BIN)/python -m bench.shift.eta
	$(BIN)/python -m bench.shift.backlog
	$(BIN)/python -m bench.shift.alarm
	$(BIN)/python -m bench.fleet
	$(BIN)/python -m bench.game

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[view,record]'
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

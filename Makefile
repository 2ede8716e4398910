PYTHON ?= python3
BIN := .venv/bin
SHIFTS := $(addprefix bench.shift.,eta assignment due backlog alarm)

.PHONY: demo test quick lint bench bench.realtime bench.fleet bench.live $(SHIFTS)

demo: .venv/installed
	mkdir -p out
	$(BIN)/wardrop launch crossdock --seconds 600 --picture out/crossdock.png

test: .venv/installed-dev
	$(BIN)/pytest --numprocesses 4 --dist worksteal

quick: .venv/installed-dev
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m 'not slow'

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-dev
	$(BIN)/python -m bench.data
	$(MAKE) --jobs 2 --keep-going --output-sync bench.realtime bench.live bench.fleet $(SHIFTS)
	$(BIN)/python -m bench.fleet scale closures
	$(BIN)/python -m bench.live messaging
	$(BIN)/python -m bench.game

bench.realtime $(SHIFTS): .venv/installed-dev
	$(BIN)/python -m $@

bench.fleet: .venv/installed-dev
	$(BIN)/python -m bench.fleet league budget throughput ablation maps tight

bench.live: .venv/installed-dev
	$(BIN)/python -m bench.live site depot --robots 6
	$(BIN)/python -m bench.live site kit --robots 14
	$(BIN)/python -m bench.live memory
	$(BIN)/python -m bench.live idle
	$(BIN)/python -m bench.live reload

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[view,record]'
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --no-compile --editable '.[dev]'
	touch $@

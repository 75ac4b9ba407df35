# Needs only make and Python 3.11 to 3.14. Pass options as in `make book ARGS=--draft`.
BIN := .venv/bin
LAB_SETTINGS := .venv/share/jupyter/lab/settings

.PHONY: book data publish test test-slow lint lab clean

# A PYTHON that is named replaces a .venv made with another. If none is, .venv keeps its own.
IDENTITY := -c 'import os, sys; print(sys.version, os.path.realpath(sys.base_prefix))' 2>&1 || true
ifndef PYTHON
PYTHON := python3
else ifneq ($(shell $(PYTHON) $(IDENTITY)),$(shell $(BIN)/python $(IDENTITY)))
.PHONY: $(BIN)/pip
endif

book: .venv/.book
	$(BIN)/clyde build $(ARGS)

data: .venv/.data  # the only target that downloads anything but packages
	$(BIN)/clyde fetch $(ARGS)

publish: .venv/.book  # the PDFs that readers get without building
	@test -d external -a -z "$(CLYDE_EXTERNAL_DATA)" || \
		{ echo "Run make data, and unset CLYDE_EXTERNAL_DATA: the PDFs use fetched data alone."; exit 1; }
	@test -z "$$(git status --porcelain -- . ':!docs/*.pdf')" || \
		{ echo "Commit your changes first: the title page names the commit."; exit 1; }
	CLYDE_DRAFT= $(BIN)/clyde build --strict
	@test $$(cat _build/pdf/*.pdf | wc -c) -le 6000000 || { echo "The PDFs are over 6 MB."; exit 1; }
	cp _build/pdf/clyde-cod.pdf _build/pdf/companions.pdf docs/

test: .venv/.data .venv/.dev
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile $(ARGS)

test-slow: .venv/.data .venv/.dev .venv/.lab
	$(BIN)/pytest -m slow -n 2 --dist loadfile $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

lab: .venv/.lab
	mkdir -p $(LAB_SETTINGS)
	echo '{"@jupyterlab/docmanager-extension:plugin": {"defaultViewers":' \
		'{"markdown": "Jupytext Notebook", "myst": "Jupytext Notebook"}},' \
		'"@jupyterlab/notebook-extension:tracker": {"autoStartDefaultKernel": true}}' \
		> $(LAB_SETTINGS)/overrides.json
	PATH="$(CURDIR)/$(BIN):$$PATH" jupyter lab --LabApp.default_url=/lab/tree/book/index.md $(ARGS)

clean:  # keeps the fits, which are slow to make again
	rm -rf _build

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15))' || \
		{ echo "Python 3.11 to 3.14 is needed. Name one: make PYTHON=python3.13"; exit 1; }
	$(PYTHON) -m venv --clear .venv

.venv/.book: requirements.txt pyproject.toml $(BIN)/pip
	$(BIN)/pip install --quiet -r requirements.txt -e .
	touch $@

.venv/.data .venv/.dev .venv/.lab: .venv/.%: requirements-%.txt .venv/.book
	$(BIN)/pip install --quiet -r requirements.txt -r $<
	touch $@

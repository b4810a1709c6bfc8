# `make demo` and `make test` each create .venv and install into it first.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --constraint constraints.txt
export PATH := $(CURDIR)/$(BIN):$(PATH)

# TORCH_OPTIONS goes to pip, to choose the index of a build for another CUDA, or for none. .venv remembers it.
INSTALLED_WITH := $(shell cat .venv/.installed 2>/dev/null)
TORCH_OPTIONS ?= $(INSTALLED_WITH)
export TORCH_OPTIONS
ifneq ($(strip $(TORCH_OPTIONS)),$(INSTALLED_WITH))
.PHONY: .venv/.installed
OTHER_TORCH := yes
endif

.PHONY: install demo test lint docs test-slurm results weights

install: .venv/.installed

# torch goes first, so that no other package chooses its build.
.venv/.installed: pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(if $(OTHER_TORCH),$(BIN)/python -m pip uninstall --quiet --yes torch)
	$(PIP) $(TORCH_OPTIONS) torch
	$(PIP) --editable ".[dev,docs]"
	printf '%s' "$$TORCH_OPTIONS" >$@

DEMO := runs/demo-$(shell date +%Y%m%d-%H%M%S)
demo: export PVC_DATA := $(DEMO)/data
demo: export PVC_CACHE := $(DEMO)/cache
demo: export WANDB_MODE := offline
demo: install
	$(BIN)/pvc simulate $(DEMO)/data/simulated --records 12 --duration_s 60
	$(BIN)/pvc fit --config densenet_spp/demo --run_dir $(DEMO)/densenet_spp
	$(BIN)/pvc test --config $(DEMO)/densenet_spp/config.yaml
	$(BIN)/pvc fit --config qrs_finder/demo --config overlays/no_wandb --run_dir $(DEMO)/qrs_finder
	$(BIN)/pvc fit --config template_net/demo --config overlays/no_wandb --run_dir $(DEMO)/template_net
	$(BIN)/pvc export $(DEMO)/qrs_finder $(DEMO)/template_net --out $(DEMO)/detector
	$(BIN)/pvc simulate $(DEMO)/data/new_patient --records 1 --duration_s 300 --seed 1
	$(BIN)/pvc detect $(DEMO)/data/new_patient --model $(DEMO)/detector --out $(DEMO)/labels --report
	@echo "All of it is simulated. See the figures in $(DEMO)/densenet_spp/figures and the report in $(DEMO)/labels."

# The tests start many processes. Where Python may not cache bytecode, each would compile the package again.
test: install
	$(BIN)/python -m compileall -q pvc_lightning
	OMP_NUM_THREADS=1 $(BIN)/pytest --quiet --numprocesses auto --maxprocesses 4 --dist loadfile

# Only the checks of the review page's JavaScript need Node.
node_modules/.installed: package.json package-lock.json
	npm ci --silent --no-audit --no-fund
	touch $@

lint: install node_modules/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npx --no-install tsc
	npx --no-install biome ci

# The manual as a site, in build/site. A broken link or docstring fails it.
docs: install
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

# Needs root, and Debian's slurmctld, slurmd, slurm-client, munge and iproute2.
test-slurm: install
	slurm/selftest.sh

results: install
	$(BIN)/python -m benchmarks.comparison.page

# Retrains the shipped detector: first the finder, then the classifier on that finder's beats.
WEIGHTS := runs/weights
weights: install
	$(BIN)/pvc fit --config qrs_finder/release --run_dir $(WEIGHTS)/qrs_finder
	$(BIN)/pvc export $(WEIGHTS)/qrs_finder --out $(WEIGHTS)/finder --replace
	$(BIN)/pvc fit --config rhythm_net/release --data.finder $(WEIGHTS)/finder --run_dir $(WEIGHTS)/rhythm_net
	$(BIN)/pvc export $(WEIGHTS)/qrs_finder $(WEIGHTS)/rhythm_net --out pvc_lightning/detection/shipped --replace

# Each target is a task of make.py, which also runs where there is no make.
PYTHON ?= $(shell command -v python3.11 || command -v python3)
TASKS := run notebooks test quick lint docs benchmarks

.PHONY: $(TASKS) installs

$(TASKS):
	$(PYTHON) make.py $@ $(ARGS)

installs:
	.ci/wheels
	.ci/installs

.PHONY: faults

faults: setup
	$(BIN)/pytest tests/faults tests/deployment -m 'long or not long' -v

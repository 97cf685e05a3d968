.PHONY: faults

faults: setup
	$(BIN)/pytest tests/faults -m 'long or not long' -v

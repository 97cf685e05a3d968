# The desk screen's tests drive a real browser. They fail, and never skip, without one.
.PHONY: chromium

test: chromium

chromium:
	@sh tests/e2e/install-chromium.sh

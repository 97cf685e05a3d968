"""One module per subject; each exposes a FastAPI `router`."""

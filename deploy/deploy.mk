COMPOSE := docker compose --file deploy/compose.yaml
OVERLAYS := $(notdir $(wildcard k8s/overlays/*))
PASSWORDS := DATABASE_PASSWORD DATABASE_ADMIN_PASSWORD GRAFANA_DATABASE_PASSWORD GRAFANA_ADMIN_PASSWORD GRAFANA_SECRET_KEY

.PHONY: up down lint-deploy

up: deploy/.env
	$(COMPOSE) build migrate
	$(COMPOSE) up --detach --wait
	@echo "API and desk: http://127.0.0.1:8080  Ingestion: http://127.0.0.1:8081"
	@echo "Grafana: http://127.0.0.1:3000 (user admin; the password is in deploy/.env)"
	@echo "First key: $(COMPOSE) exec api tula key create admin --role admin"

down:
	$(COMPOSE) down

# Never remade: the database keeps the passwords of its first start.
deploy/.env:
	umask 077 && $(PYTHON) -c 'import secrets, sys; [print(f"{name}={secrets.token_hex(24)}") for name in sys.argv[1:]]' $(PASSWORDS) > $@.part
	mv $@.part $@

lint: lint-deploy

lint-deploy: setup
	$(BIN)/hadolint deploy/Dockerfile
	$(BIN)/check-jsonschema --builtin-schema vendor.compose-spec deploy/compose.yaml
	rm -rf build/k8s
	for overlay in $(OVERLAYS); do \
	    mkdir -p build/k8s/$$overlay && \
	    $(BIN)/kubectl kustomize k8s/overlays/$$overlay --output build/k8s/$$overlay || exit; \
	done
	$(BIN)/kubernetes-validate --strict --quiet $$(grep -LE '$(OPERATOR_KINDS)' build/k8s/*/*)
	$(BIN)/check-jsonschema --schemafile k8s/operator-resources.schema.yaml $$(grep -lE '$(OPERATOR_KINDS)' build/k8s/*/*)

OPERATOR_KINDS := ^apiVersion: .*(strimzi\.io|cnpg\.io|keda\.sh)/

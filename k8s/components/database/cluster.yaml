# A catalogue, because CloudNativePG cannot tell the PostgreSQL version from this image's tag.
apiVersion: postgresql.cnpg.io/v1
kind: ImageCatalog
metadata:
  name: timescaledb
spec:
  images:
    - {major: 17, image: "timescale/timescaledb-ha:pg17.6-ts2.22.1"}
---
# CloudNativePG generates the owner's password, in the Secret tula-database-app.
apiVersion: postgresql.cnpg.io/v1
kind: Cluster
metadata:
  name: tula-database
spec:
  instances: 3
  imageCatalogRef: {apiGroup: postgresql.cnpg.io, kind: ImageCatalog, name: timescaledb, major: 17}
  postgresUID: 1000
  postgresGID: 1000
  storage: {size: 500Gi}
  resources:
    requests: {cpu: "2", memory: 8Gi}
    limits: {memory: 8Gi}
  postgresql:
    shared_preload_libraries: [timescaledb]
    # Workers acknowledge a message once it is committed, so a failover must lose no commit.
    synchronous: {method: any, number: 1}
    parameters:
      max_connections: "200"
      shared_buffers: 2GB
      timescaledb.telemetry_level: "off"
  bootstrap:
    initdb:
      database: tula
      owner: tula
      postInitApplicationSQL:
        - CREATE EXTENSION IF NOT EXISTS timescaledb
        # Here as well as below, so that it is there before the migration grants to it.
        - CREATE ROLE tula_grafana
        - ALTER ROLE tula_grafana SET statement_timeout = '30s'
  managed:
    roles:
      - name: tula_grafana
        login: true
        passwordSecret: {name: tula-grafana-database}
  plugins:
    - name: barman-cloud.cloudnative-pg.io
      isWALArchiver: true
      parameters: {barmanObjectName: tula-backups}

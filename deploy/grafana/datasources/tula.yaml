# Written by `tula grafana export`; changes made here are lost.
apiVersion: 1
datasources:
- uid: tula-database
  name: Tula
  type: grafana-postgresql-datasource
  access: proxy
  url: database:5432
  user: tula_grafana
  jsonData:
    database: tula
    sslmode: disable
    postgresVersion: 1500
    maxOpenConns: 10
  secureJsonData:
    password: $TULA_GRAFANA_DATABASE_PASSWORD
- uid: tula-prometheus
  name: Tula metrics
  type: prometheus
  access: proxy
  url: http://prometheus:9090

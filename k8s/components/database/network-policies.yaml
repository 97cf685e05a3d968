apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: tula-to-database
spec:
  podSelector:
    matchExpressions:
      - {key: app.kubernetes.io/component, operator: In, values: [web, worker, job]}
  policyTypes: [Egress]
  egress:
    - to: [{podSelector: {matchLabels: {cnpg.io/cluster: tula-database}}}]
      ports: [{port: 5432}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: tula-database
spec:
  podSelector:
    matchLabels: {cnpg.io/cluster: tula-database}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchExpressions:
              - {key: app.kubernetes.io/component, operator: In, values: [web, worker, job]}
      ports: [{port: 5432}]
    # Grafana's queries, and the database's own metrics.
    - from: [{namespaceSelector: {matchLabels: {tula/monitoring: "true"}}}]
      ports: [{port: 5432}, {port: 9187}]
    # Replication, and the operator.
    - from:
        - podSelector: {matchLabels: {cnpg.io/cluster: tula-database}}
        - namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: cnpg-system}}
      ports: [{port: 5432}, {port: 8000}]

# Tula's pods may resolve names and do nothing else, until another policy allows it. Pods are
# picked by component, because Strimzi and CloudNativePG copy `part-of` to pods of their own.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: tula-default
spec:
  podSelector:
    matchExpressions:
      - {key: app.kubernetes.io/component, operator: In, values: [web, worker, job]}
  policyTypes: [Ingress, Egress]
  egress:
    - ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: tula-web
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/component: web}
  policyTypes: [Ingress]
  ingress:
    - from: [{namespaceSelector: {matchLabels: {tula/ingress: "true"}}}]
      ports: [{port: http}]
    - from: [{namespaceSelector: {matchLabels: {tula/monitoring: "true"}}}]
      ports: [{port: metrics}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: tula-worker-metrics
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/component: worker}
  policyTypes: [Ingress]
  ingress:
    - from: [{namespaceSelector: {matchLabels: {tula/monitoring: "true"}}}]
      ports: [{port: http}]
---
# Notifications go out over HTTPS and mail submission.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: tula-notifications
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: tula-alerting}
  policyTypes: [Egress]
  egress:
    - ports: [{port: 443}, {port: 465}, {port: 587}]

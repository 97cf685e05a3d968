# Strimzi writes the brokers' side of this, from `networkPolicyPeers`.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: tula-to-kafka
spec:
  podSelector:
    matchExpressions:
      - {key: app.kubernetes.io/component, operator: In, values: [web, worker, job]}
  policyTypes: [Egress]
  egress:
    - to: [{podSelector: {matchLabels: {strimzi.io/name: tula-kafka}}}]
      ports: [{port: 9093}]

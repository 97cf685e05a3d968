# Add `to` with your servers' addresses to narrow this.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: tula-to-servers
spec:
  podSelector:
    matchExpressions:
      - {key: app.kubernetes.io/component, operator: In, values: [web, worker, job]}
  policyTypes: [Egress]
  egress:
    - ports: [{port: 5432}, {port: 9093}]

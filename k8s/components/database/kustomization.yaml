# TimescaleDB with a standby and backups. Needs CloudNativePG and its Barman Cloud plugin.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

resources:
  - cluster.yaml
  - backups.yaml
  - network-policies.yaml

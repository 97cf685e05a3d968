# Three Kafka brokers with TLS and SASL. Needs the Strimzi operator, 1.0 or later.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

resources:
  - cluster.yaml
  - network-policy.yaml

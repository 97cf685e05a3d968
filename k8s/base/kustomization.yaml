# Tula's own processes. They need a Kafka cluster and a database: see ../components.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - namespace.yaml
  - web.yaml
  - workers.yaml
  - jobs.yaml
  - disruption-budgets.yaml
  - network-policies.yaml

# The generated name has a hash in it, so a changed setting restarts the pods.
configMapGenerator:
  - name: tula-settings
    literals:
      - TULA_KAFKA_SERVERS=tula-kafka-bootstrap.tula.svc:9093
      - TULA_KAFKA_SECURITY_PROTOCOL=SASL_SSL
      - TULA_KAFKA_SASL_MECHANISM=SCRAM-SHA-512
      - TULA_KAFKA_USERNAME=tula-services
      - TULA_KAFKA_CA_FILE=/etc/tula/kafka/ca.crt
      - TULA_KAFKA_PARTITIONS=12
      - TULA_KAFKA_REPLICAS=3
      - TULA_SCAN_RETENTION_DAYS=90
      - TULA_SETPOINT_RETENTION_DAYS=90

patches:
  - path: patches/every-pod.yaml
    target: {kind: Deployment|Job}
  - path: patches/every-service.yaml
    target: {kind: Deployment}
  - path: patches/web-metrics.yaml
    target: {kind: Deployment, labelSelector: app.kubernetes.io/component=web}

labels:
  - pairs: {app.kubernetes.io/part-of: tula}
    includeTemplates: true

images:
  - {name: tula, newTag: 0.1.0}

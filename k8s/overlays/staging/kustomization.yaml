# The same shape as production, small enough for one node, to rehearse an upgrade or a restore.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: tula-staging

resources:
  - ../../base

components:
  - ../../components/kafka
  - ../../components/database

images:
  - {name: tula, newName: registry.example.com/tula}

configMapGenerator:
  - name: tula-settings
    behavior: merge
    literals:
      - TULA_KAFKA_SERVERS=tula-kafka-bootstrap.tula-staging.svc:9093
      - TULA_SCAN_RETENTION_DAYS=7

replicas:
  - {name: tula-ingestion, count: 1}
  - {name: tula-api, count: 1}

patches:
  - target: {kind: KafkaNodePool}
    patch: |
      - {op: replace, path: /spec/storage/volumes/0/size, value: 20Gi}
      - {op: replace, path: /spec/resources, value: {requests: {cpu: 200m, memory: 1Gi}, limits: {memory: 1Gi}}}
  - target: {kind: Cluster}
    patch: |
      - {op: replace, path: /spec/instances, value: 1}
      - {op: remove, path: /spec/postgresql/synchronous}
      - {op: replace, path: /spec/storage/size, value: 50Gi}
      - {op: replace, path: /spec/postgresql/parameters/shared_buffers, value: 512MB}
      - {op: replace, path: /spec/resources, value: {requests: {cpu: 500m, memory: 2Gi}, limits: {memory: 2Gi}}}
  - target: {kind: ObjectStore}
    patch: |
      - {op: replace, path: /spec/configuration/destinationPath, value: "s3://tula-staging-backups/"}
      - {op: replace, path: /spec/retentionPolicy, value: 7d}

apiVersion: kafka.strimzi.io/v1
kind: KafkaNodePool
metadata:
  name: brokers
  labels: {strimzi.io/cluster: tula}
spec:
  replicas: 3
  roles: [controller, broker]
  storage:
    type: jbod
    volumes:
      - {id: 0, type: persistent-claim, size: 200Gi, deleteClaim: false, kraftMetadata: shared}
  resources:
    requests: {cpu: 500m, memory: 4Gi}
    limits: {memory: 4Gi}
  template:
    pod:
      # Two copies on one node would be lost together.
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: DoNotSchedule
          labelSelector:
            matchLabels: {strimzi.io/name: tula-kafka}
---
# Strimzi puts this cluster's certificate in the Secret tula-cluster-ca-cert.
apiVersion: kafka.strimzi.io/v1
kind: Kafka
metadata:
  name: tula
spec:
  kafka:
    version: 4.3.0
    listeners:
      - name: tls
        port: 9093
        type: internal
        tls: true
        authentication: {type: scram-sha-512}
        networkPolicyPeers:
          - podSelector:
              matchExpressions:
                - {key: app.kubernetes.io/component, operator: In, values: [web, worker, job]}
          - namespaceSelector:
              matchLabels: {kubernetes.io/metadata.name: keda}
    authorization: {type: simple}
    config:
      auto.create.topics.enable: false
      default.replication.factor: 3
      min.insync.replicas: 2
      offsets.topic.replication.factor: 3
      transaction.state.log.replication.factor: 3
      transaction.state.log.min.isr: 2
  # No topic operator: `tula migrate` creates the topics.
  entityOperator:
    userOperator: {}
---
# Strimzi generates the password, in a Secret of the same name.
apiVersion: kafka.strimzi.io/v1
kind: KafkaUser
metadata:
  name: tula-services
  labels: {strimzi.io/cluster: tula}
spec:
  authentication: {type: scram-sha-512}
  authorization:
    type: simple
    acls:
      - resource: {type: topic, name: tula., patternType: prefix}
        operations: [Create, Describe, Read, Write]
      - resource: {type: group, name: tula-, patternType: prefix}
        operations: [Describe, Read]

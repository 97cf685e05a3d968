# Never none: a worker also closes blocks and raises alerts when no message comes.
- {op: add, path: /spec/minReplicaCount, value: 1}
- {op: add, path: /spec/pollingInterval, value: 15}
# Each change of replicas is a rebalance, so shrink slowly.
- op: add
  path: /spec/advanced
  value:
    horizontalPodAutoscalerConfig:
      behavior:
        scaleDown: {stabilizationWindowSeconds: 900}
- {op: add, path: /spec/triggers/0/metadata/bootstrapServersFromEnv, value: TULA_KAFKA_SERVERS}
# As the workers do. KEDA's default would count an unread partition as having no lag.
- {op: add, path: /spec/triggers/0/metadata/offsetResetPolicy, value: earliest}
- {op: add, path: /spec/triggers/0/metadata/sasl, value: scram_sha512}
- {op: add, path: /spec/triggers/0/metadata/tls, value: enable}

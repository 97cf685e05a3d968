# The fields of Strimzi's, KEDA's and CloudNativePG's resources that these manifests use.
# kubernetes-validate knows only the built-in kinds, and the operators' own schemas come with a
# cluster. Unknown fields are refused, so a misspelt patch fails `make lint`: add new ones here.
$schema: https://json-schema.org/draft/2020-12/schema
type: object
required: [apiVersion, kind, metadata, spec]
properties:
  kind:
    enum: [Kafka, KafkaNodePool, KafkaUser, ScaledObject, TriggerAuthentication, Cluster, ImageCatalog, ScheduledBackup, ObjectStore]

$defs:
  text: &text {type: string, minLength: 1}
  count: &count {type: integer, minimum: 1}
  flag: &flag {type: boolean}
  size: &size {type: string, pattern: "^[0-9]+[MGT]i$"}
  closed: &closed {type: object, additionalProperties: false}
  named: &named {<<: *closed, required: [name], properties: {name: *text}}
  secret-key: &secret-key {<<: *closed, required: [name, key], properties: {name: *text, key: *text}}
  scram: &scram {const: {type: scram-sha-512}}
  compressed: &compressed {<<: *closed, properties: {compression: {enum: [gzip, bzip2, snappy]}}}
  amounts: &amounts {<<: *closed, properties: {cpu: *text, memory: *size}}
  resources: &resources {<<: *closed, properties: {requests: *amounts, limits: *amounts}}

allOf:
  - if: {properties: {kind: {const: KafkaNodePool}}}
    then:
      properties:
        apiVersion: {const: kafka.strimzi.io/v1}
        metadata: &of-a-cluster {required: [labels], properties: {labels: {required: [strimzi.io/cluster]}}}
        spec:
          <<: *closed
          required: [replicas, roles, storage]
          properties:
            replicas: *count
            roles: {type: array, items: {enum: [controller, broker]}}
            resources: *resources
            template: {<<: *closed, properties: {pod: {<<: *closed, properties: {topologySpreadConstraints: {type: array}}}}}
            storage:
              <<: *closed
              properties:
                type: {const: jbod}
                volumes:
                  type: array
                  items:
                    <<: *closed
                    required: [id, type, size]
                    properties:
                      id: {type: integer}
                      type: {const: persistent-claim}
                      size: *size
                      class: *text
                      deleteClaim: *flag
                      kraftMetadata: {const: shared}

  - if: {properties: {kind: {const: Kafka}}}
    then:
      properties:
        apiVersion: {const: kafka.strimzi.io/v1}
        spec:
          <<: *closed
          required: [kafka]
          properties:
            entityOperator: {<<: *closed, properties: {userOperator: {type: object}}}
            kafka:
              <<: *closed
              required: [listeners]
              properties:
                version: *text
                authorization: {const: {type: simple}}
                config: {type: object}
                listeners:
                  type: array
                  items:
                    <<: *closed
                    required: [name, port, type, tls, authentication]
                    properties:
                      name: {type: string, pattern: "^[a-z0-9]{1,11}$"}
                      port: {type: integer, minimum: 9092}
                      type: {const: internal}
                      tls: {const: true}
                      authentication: *scram
                      networkPolicyPeers: {type: array}

  - if: {properties: {kind: {const: KafkaUser}}}
    then:
      properties:
        apiVersion: {const: kafka.strimzi.io/v1}
        metadata: *of-a-cluster
        spec:
          <<: *closed
          properties:
            authentication: *scram
            authorization:
              <<: *closed
              required: [type, acls]
              properties:
                type: {const: simple}
                acls:
                  type: array
                  items:
                    <<: *closed
                    required: [resource, operations]
                    properties:
                      operations: {type: array, items: {enum: [Create, Describe, Read, Write]}}
                      resource:
                        <<: *closed
                        properties: {type: {enum: [topic, group]}, name: *text, patternType: {enum: [literal, prefix]}}

  - if: {properties: {kind: {const: ScaledObject}}}
    then:
      properties:
        apiVersion: {const: keda.sh/v1alpha1}
        spec:
          <<: *closed
          required: [scaleTargetRef, triggers, minReplicaCount]
          properties:
            scaleTargetRef: *named
            minReplicaCount: *count
            maxReplicaCount: *count
            pollingInterval: *count
            advanced: {<<: *closed, properties: {horizontalPodAutoscalerConfig: {type: object}}}
            triggers:
              type: array
              items:
                <<: *closed
                required: [type, metadata, authenticationRef]
                properties:
                  type: {const: kafka}
                  authenticationRef: *named
                  metadata:
                    <<: *closed
                    required: [bootstrapServersFromEnv, consumerGroup, offsetResetPolicy]
                    properties:
                      bootstrapServersFromEnv: *text
                      consumerGroup: *text
                      lagThreshold: {type: string, pattern: "^[0-9]+$"}
                      offsetResetPolicy: {const: earliest}
                      sasl: {enum: [plaintext, scram_sha256, scram_sha512]}
                      tls: {enum: [enable, disable]}

  - if: {properties: {kind: {const: TriggerAuthentication}}}
    then:
      properties:
        apiVersion: {const: keda.sh/v1alpha1}
        spec:
          <<: *closed
          properties:
            env: {type: array, items: {<<: *closed, properties: {parameter: *text, name: *text, containerName: *text}}}
            secretTargetRef: {type: array, items: {<<: *closed, properties: {parameter: *text, name: *text, key: *text}}}

  - if: {properties: {kind: {const: ImageCatalog}}}
    then:
      properties:
        apiVersion: {const: postgresql.cnpg.io/v1}
        spec:
          <<: *closed
          properties:
            images: {type: array, items: {<<: *closed, required: [major, image], properties: {major: *count, image: *text}}}

  - if: {properties: {kind: {const: Cluster}}}
    then:
      properties:
        apiVersion: {const: postgresql.cnpg.io/v1}
        spec:
          <<: *closed
          required: [instances, storage, plugins]
          properties:
            instances: *count
            imageCatalogRef: {<<: *closed, properties: {apiGroup: *text, kind: *text, name: *text, major: *count}}
            postgresUID: *count
            postgresGID: *count
            storage: {<<: *closed, properties: {size: *size, storageClass: *text}}
            resources: *resources
            postgresql:
              <<: *closed
              properties:
                shared_preload_libraries: {type: array, items: *text}
                synchronous: {<<: *closed, required: [method, number], properties: {method: {enum: [any, first]}, number: *count}}
                parameters: {type: object, additionalProperties: *text}
            bootstrap:
              <<: *closed
              maxProperties: 1
              properties:
                initdb: {<<: *closed, properties: {database: *text, owner: *text, postInitApplicationSQL: {type: array, items: *text}}}
                recovery: {type: object, required: [source]}
            externalClusters: {type: array}
            managed:
              <<: *closed
              properties:
                roles: {type: array, items: {<<: *closed, properties: {name: *text, login: *flag, passwordSecret: *named}}}
            plugins:
              type: array
              items:
                <<: *closed
                properties:
                  name: *text
                  isWALArchiver: *flag
                  parameters: {<<: *closed, properties: {barmanObjectName: *text, serverName: *text}}

  - if: {properties: {kind: {const: ScheduledBackup}}}
    then:
      properties:
        apiVersion: {const: postgresql.cnpg.io/v1}
        spec:
          <<: *closed
          required: [schedule, cluster]
          properties:
            schedule: {type: string, pattern: '^(\S+ ){5}\S+$'}
            immediate: *flag
            cluster: *named
            method: {const: plugin}
            pluginConfiguration: *named

  - if: {properties: {kind: {const: ObjectStore}}}
    then:
      properties:
        apiVersion: {const: barmancloud.cnpg.io/v1}
        spec:
          <<: *closed
          required: [configuration]
          properties:
            retentionPolicy: {type: string, pattern: "^[1-9][0-9]*[dwm]$"}
            configuration:
              <<: *closed
              required: [destinationPath]
              properties:
                destinationPath: *text
                endpointURL: *text
                s3Credentials: {<<: *closed, properties: {accessKeyId: *secret-key, secretAccessKey: *secret-key}}
                wal: *compressed
                data: *compressed

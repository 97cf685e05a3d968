# With no topic named, KEDA sums the lag of every topic that the group reads.
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: tula-aggregation
spec:
  scaleTargetRef: {name: tula-aggregation}
  maxReplicaCount: 12
  triggers:
    - type: kafka
      authenticationRef: {name: tula-kafka}
      metadata:
        consumerGroup: tula-aggregation
        lagThreshold: "2000"
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: tula-settlement
spec:
  scaleTargetRef: {name: tula-settlement}
  maxReplicaCount: 6
  triggers:
    - type: kafka
      authenticationRef: {name: tula-kafka}
      metadata:
        consumerGroup: tula-settlement
        lagThreshold: "500"
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: tula-advisory
spec:
  scaleTargetRef: {name: tula-advisory}
  maxReplicaCount: 6
  triggers:
    - type: kafka
      authenticationRef: {name: tula-kafka}
      metadata:
        consumerGroup: tula-advisory
        lagThreshold: "500"
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: tula-alerting
spec:
  scaleTargetRef: {name: tula-alerting}
  maxReplicaCount: 4
  triggers:
    - type: kafka
      authenticationRef: {name: tula-kafka}
      metadata:
        consumerGroup: tula-alerting
        lagThreshold: "1000"

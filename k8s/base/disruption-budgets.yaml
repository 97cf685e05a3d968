apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: tula-ingestion
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: tula-ingestion}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: tula-api
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: tula-api}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: tula-aggregation
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: tula-aggregation}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: tula-settlement
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: tula-settlement}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: tula-advisory
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: tula-advisory}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: tula-alerting
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: tula-alerting}

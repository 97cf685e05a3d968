# What these have in common is in patches/. `replicas` is left to KEDA; without it, it is 1.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: tula-aggregation
  labels: {app.kubernetes.io/name: tula-aggregation, app.kubernetes.io/component: worker}
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: tula-aggregation}
  template:
    metadata:
      labels: {app.kubernetes.io/name: tula-aggregation, app.kubernetes.io/component: worker}
    spec:
      containers:
        - name: tula
          args: [run, aggregation]
          resources:
            requests: {cpu: 500m, memory: 384Mi}
            limits: {memory: 2Gi}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: tula-settlement
  labels: {app.kubernetes.io/name: tula-settlement, app.kubernetes.io/component: worker}
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: tula-settlement}
  template:
    metadata:
      labels: {app.kubernetes.io/name: tula-settlement, app.kubernetes.io/component: worker}
    spec:
      containers:
        - name: tula
          args: [run, settlement]
          resources:
            requests: {cpu: 250m, memory: 256Mi}
            limits: {memory: 1Gi}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: tula-advisory
  labels: {app.kubernetes.io/name: tula-advisory, app.kubernetes.io/component: worker}
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: tula-advisory}
  template:
    metadata:
      labels: {app.kubernetes.io/name: tula-advisory, app.kubernetes.io/component: worker}
    spec:
      containers:
        - name: tula
          args: [run, advisory]
          resources:
            requests: {cpu: 250m, memory: 256Mi}
            limits: {memory: 1Gi}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: tula-alerting
  labels: {app.kubernetes.io/name: tula-alerting, app.kubernetes.io/component: worker}
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: tula-alerting}
  template:
    metadata:
      labels: {app.kubernetes.io/name: tula-alerting, app.kubernetes.io/component: worker}
    spec:
      containers:
        - name: tula
          args: [run, alerting]
          resources:
            requests: {cpu: 100m, memory: 256Mi}
            limits: {memory: 1Gi}

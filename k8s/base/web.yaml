# What these have in common is in patches/.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: tula-ingestion
  labels: {app.kubernetes.io/name: tula-ingestion, app.kubernetes.io/component: web}
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: tula-ingestion}
  template:
    metadata:
      labels: {app.kubernetes.io/name: tula-ingestion, app.kubernetes.io/component: web}
    spec:
      containers:
        - name: tula
          args: [run, ingestion]
          resources:
            requests: {cpu: 500m, memory: 256Mi}
            limits: {memory: 1Gi}
          # Lets the ingress controller stop sending requests before the server stops.
          lifecycle: {preStop: {sleep: {seconds: 5}}}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: tula-ingestion}
---
apiVersion: v1
kind: Service
metadata:
  name: tula-ingestion
spec:
  selector: {app.kubernetes.io/name: tula-ingestion}
  ports:
    - {name: http, port: 80, targetPort: http}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: tula-api
  labels: {app.kubernetes.io/name: tula-api, app.kubernetes.io/component: web}
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: tula-api}
  template:
    metadata:
      labels: {app.kubernetes.io/name: tula-api, app.kubernetes.io/component: web}
    spec:
      containers:
        - name: tula
          args: [run, api]
          resources:
            requests: {cpu: 250m, memory: 384Mi}
            limits: {memory: 2Gi}
          # Lets the ingress controller stop sending requests before the server stops.
          lifecycle: {preStop: {sleep: {seconds: 5}}}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: tula-api}
---
apiVersion: v1
kind: Service
metadata:
  name: tula-api
spec:
  selector: {app.kubernetes.io/name: tula-api}
  ports:
    - {name: http, port: 80, targetPort: http}

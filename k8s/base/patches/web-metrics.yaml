# The public port asks for a key, so metrics get a port of their own.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: any
spec:
  template:
    metadata:
      annotations:
        prometheus.io/port: "9100"
    spec:
      containers:
        - name: tula
          env:
            - {name: TULA_METRICS_PORT, value: "9100"}
          ports:
            - {name: metrics, containerPort: 9100}

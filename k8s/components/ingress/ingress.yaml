apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: tula
spec:
  tls:
    - secretName: tula-https
      hosts: [tula.example.com, ingest.tula.example.com]
  rules:
    - host: tula.example.com
      http:
        paths:
          - {path: /, pathType: Prefix, backend: {service: {name: tula-api, port: {name: http}}}}
    - host: ingest.tula.example.com
      http:
        paths:
          - {path: /, pathType: Prefix, backend: {service: {name: tula-ingestion, port: {name: http}}}}

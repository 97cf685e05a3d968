apiVersion: keda.sh/v1alpha1
kind: TriggerAuthentication
metadata:
  name: tula-kafka
spec:
  env:
    - {parameter: username, name: TULA_KAFKA_USERNAME, containerName: tula}
  secretTargetRef:
    - {parameter: password, name: tula-services, key: password}
    - {parameter: ca, name: tula-cluster-ca-cert, key: ca.crt}

# For a Kafka cluster and a database that you already run. Create the Secrets tula-database-app
# (uri), tula-services (password) and tula-cluster-ca-cert (ca.crt) yourself.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: tula

resources:
  - ../../base
  - network-policy.yaml

components:
  - ../../components/autoscaling
  - ../../components/ingress

images:
  - {name: tula, newName: registry.example.com/tula}

configMapGenerator:
  - name: tula-settings
    behavior: merge
    literals:
      - TULA_KAFKA_SERVERS=kafka.example.com:9093

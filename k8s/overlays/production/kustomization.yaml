# Everything in the cluster. Set the image's registry, the Ingress's hosts and the backup bucket.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: tula

resources:
  - ../../base

components:
  - ../../components/kafka
  - ../../components/database
  - ../../components/autoscaling
  - ../../components/ingress

images:
  - {name: tula, newName: registry.example.com/tula}

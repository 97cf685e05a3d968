# Scales the workers on their lag. Needs KEDA.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

resources:
  - authentication.yaml
  - scaled-objects.yaml

patches:
  - path: every-worker.yaml
    target: {kind: ScaledObject}

apiVersion: batch/v1
kind: Job
metadata:
  name: tula-migrate
spec:
  # On a first install it retries until the operators have Kafka and the database up.
  backoffLimit: 12
  # A Job cannot be changed, so it makes way for that of the next release.
  ttlSecondsAfterFinished: 600
  template:
    metadata:
      labels: {app.kubernetes.io/name: tula-migrate, app.kubernetes.io/component: job}
    spec:
      restartPolicy: Never
      containers:
        - name: tula
          args: [migrate]
          resources:
            requests: {cpu: 100m, memory: 128Mi}
            limits: {memory: 512Mi}
---
apiVersion: batch/v1
kind: CronJob
metadata:
  name: tula-forecast
spec:
  schedule: "30 5 * * *"
  timeZone: Asia/Kolkata
  concurrencyPolicy: Forbid
  startingDeadlineSeconds: 43200
  jobTemplate:
    spec:
      backoffLimit: 2
      activeDeadlineSeconds: 7200
      template:
        metadata:
          labels: {app.kubernetes.io/name: tula-forecast, app.kubernetes.io/component: job}
        spec:
          restartPolicy: Never
          automountServiceAccountToken: false
          enableServiceLinks: false
          securityContext:
            runAsNonRoot: true
            runAsUser: 10001
            runAsGroup: 10001
            seccompProfile: {type: RuntimeDefault}
          containers:
            - name: tula
              image: tula
              args: [run, forecast]
              envFrom:
                - configMapRef: {name: tula-settings}
              env:
                - {name: TULA_FORECAST_ONCE, value: "true"}
                - name: TULA_DATABASE_URL
                  valueFrom: {secretKeyRef: {name: tula-database-app, key: uri}}
              resources:
                requests: {cpu: "1", memory: 512Mi}
                limits: {memory: 2Gi}
              securityContext:
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities: {drop: [ALL]}
              volumeMounts:
                - {name: tmp, mountPath: /tmp}
          volumes:
            - name: tmp
              emptyDir: {sizeLimit: 512Mi}

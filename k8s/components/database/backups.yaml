# The write-ahead log is archived all the time, so any moment of the last 30 days can be restored.
apiVersion: barmancloud.cnpg.io/v1
kind: ObjectStore
metadata:
  name: tula-backups
spec:
  retentionPolicy: 30d
  configuration:
    destinationPath: s3://tula-backups/
    s3Credentials:
      accessKeyId: {name: tula-backup-store, key: access-key-id}
      secretAccessKey: {name: tula-backup-store, key: secret-access-key}
    wal: {compression: gzip}
    data: {compression: gzip}
---
apiVersion: postgresql.cnpg.io/v1
kind: ScheduledBackup
metadata:
  name: tula-database
spec:
  # Seconds come first, and the clock is UTC: 02:00 IST.
  schedule: "0 30 20 * * *"
  immediate: true
  cluster: {name: tula-database}
  method: plugin
  pluginConfiguration: {name: barman-cloud.cloudnative-pg.io}

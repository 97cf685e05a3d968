# Written by `tula grafana export`; changes made here are lost.
apiVersion: 1
providers:
- name: tula
  type: file
  folder: Tula
  folderUid: tula
  options:
    path: /etc/grafana/provisioning/dashboards/tula

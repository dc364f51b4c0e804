apiVersion: 1
providers:
  - name: Ringtree
    folder: Ringtree
    type: file
    options:
      path: /etc/grafana/dashboards

apiVersion: 1

providers:
  - name: Scampi
    type: file
    options:
      path: /etc/grafana/dashboards

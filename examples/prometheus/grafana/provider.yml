apiVersion: 1
providers:
  - name: meterline
    type: file
    options:
      path: /etc/grafana/dashboards

apiVersion: 1

providers:
  - name: faultcast
    folder: faultcast
    type: file
    options:
      path: /etc/grafana/dashboards

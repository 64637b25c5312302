apiVersion: 1
providers:
  - name: Embalse
    folder: Embalse
    type: file
    options: {path: /etc/grafana/dashboards}

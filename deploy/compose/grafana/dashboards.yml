apiVersion: 1
providers:
  - name: btxminer
    options:
      path: /etc/grafana/dashboards

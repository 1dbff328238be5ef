global:
  scrape_interval: 15s
  evaluation_interval: 15s
rule_files: [alerts.yml]
alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]
scrape_configs:
  - job_name: btxminer
    static_configs:
      - targets: ["miner:9464"] # add your other rigs here
  - job_name: pushgateway
    honor_labels: true # so that each pushed rig keeps its name
    static_configs:
      - targets: ["pushgateway:9091"]

global:
  scrape_interval: 15s
rule_files: [alerts.yml]
scrape_configs:
  - job_name: btxminer # the alerts look for this name
    static_configs:
      - targets: ["miner:9464"]

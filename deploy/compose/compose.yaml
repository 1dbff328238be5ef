# A miner with Prometheus, Alertmanager, a Pushgateway and Grafana.
#
# 1. Put BTXMINER_URL, BTXMINER_USER and GRAFANA_PASSWORD in .env beside this file.
#    Every other BTXMINER_ variable there reaches the miner too.
# 2. Say in alertmanager.yml where alerts should go.
# 3. Run "docker compose up -d". The rig's page is http://127.0.0.1:9464, and
#    Grafana is http://127.0.0.1:3000, as admin.
name: btxminer
services:
  miner:
    build: ../..
    command: [mine]
    env_file: .env
    environment:
      BTXMINER_URL: ${BTXMINER_URL:?give a pool or node}
      BTXMINER_USER: ${BTXMINER_USER:?give your payout address}
      BTXMINER_BACKEND: ${BTXMINER_BACKEND:-cuda}
      BTXMINER_API_LISTEN: 0.0.0.0:9464 # inside the container, where Prometheus looks
      GRAFANA_PASSWORD: "" # is none of the miner's business
      CACHE_DIRECTORY: /var/lib/btxminer/cache
    deploy:
      resources:
        reservations:
          devices:
            - {driver: nvidia, count: all, capabilities: [gpu]}
    volumes:
      - miner:/var/lib/btxminer
    ports: ["127.0.0.1:9464:9464"]
    stop_grace_period: 20s # to put the cards' settings back
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v3.5.0
    volumes:
      - ./prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ../alerts.yml:/etc/prometheus/alerts.yml:ro
      - prometheus:/prometheus
    ports: ["127.0.0.1:9090:9090"]
    restart: unless-stopped

  alertmanager:
    image: prom/alertmanager:v0.28.1
    command: [--config.file=/etc/alertmanager/alertmanager.yml, --storage.path=/alertmanager, --cluster.listen-address=]
    volumes:
      - ./alertmanager.yml:/etc/alertmanager/alertmanager.yml:ro
      - alertmanager:/alertmanager
    ports: ["127.0.0.1:9093:9093"]
    restart: unless-stopped

  # For other rigs' --push-url. It asks for no login, so set PUSHGATEWAY_ADDRESS
  # in .env only to this machine's address on a network that you trust.
  pushgateway:
    image: prom/pushgateway:v1.11.1
    command: [--persistence.file=/pushgateway/metrics] # or a restart would forget a silent rig
    volumes:
      - pushgateway:/pushgateway
    ports: ["${PUSHGATEWAY_ADDRESS:-127.0.0.1}:9091:9091"]
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.1.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?choose a password for Grafana}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    volumes:
      - ./grafana/datasource.yml:/etc/grafana/provisioning/datasources/prometheus.yml:ro
      - ./grafana/dashboards.yml:/etc/grafana/provisioning/dashboards/btxminer.yml:ro
      - ../dashboard.json:/etc/grafana/dashboards/btxminer.json:ro
      - grafana:/var/lib/grafana
    ports: ["127.0.0.1:3000:3000"]
    restart: unless-stopped

volumes:
  miner:
  prometheus:
  alertmanager:
  pushgateway:
  grafana:

# Needs VALKEY_PASSWORD and GRAFANA_PASSWORD in a .env file beside it. See docs/how-to/run-the-daemon.md.

x-confined: &confined
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  valkey:
    <<: *confined
    image: valkey/valkey:9.0.3-alpine
    user: valkey
    # A failure is on disk before it is acknowledged, and is never evicted.
    command:
      - valkey-server
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --maxmemory-policy
      - noeviction
      - --requirepass
      - ${VALKEY_PASSWORD:?set it in deploy/.env}
    environment:
      REDISCLI_AUTH: ${VALKEY_PASSWORD:?set it in deploy/.env}
    healthcheck:
      test: [CMD-SHELL, valkey-cli ping | grep -q PONG]
      interval: 5s
      start_period: 60s
    ports: ["127.0.0.1:6379:6379"]
    volumes: ["valkey:/data"]

  faultcast:
    <<: *confined
    build:
      context: ..
      dockerfile: deploy/docker/Dockerfile
    init: true
    read_only: true
    tmpfs: [/tmp]
    stop_grace_period: 1m
    environment:
      VALKEY_PASSWORD: ${VALKEY_PASSWORD:?set it in deploy/.env}
      # Both are off while empty.
      FAULTCAST_HTTP__TOKEN: ${STATUS_TOKEN:-}
      FAULTCAST_HTTP__EVENTS_TOKEN: ${EVENTS_TOKEN:-}
    depends_on:
      valkey: {condition: service_healthy}
    ports: ["127.0.0.1:10048:10048"]
    volumes: ["./docker/config.yaml:/etc/faultcast/config.yaml:ro"]

  prometheus:
    <<: *confined
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      # A release takes longer than the default 15 days.
      - --storage.tsdb.retention.time=1y
      - --web.external-url=http://127.0.0.1:9090
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]

  alertmanager:
    <<: *confined
    image: prom/alertmanager:v0.28.1
    command:
      - --config.file=/etc/alertmanager/alertmanager.yml
      - --storage.path=/alertmanager
      - --cluster.listen-address=
      - --web.external-url=http://127.0.0.1:9093
    ports: ["127.0.0.1:9093:9093"]
    volumes: ["./alertmanager:/etc/alertmanager:ro", "alertmanager:/alertmanager"]

  grafana:
    <<: *confined
    image: grafana/grafana:12.1.1
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in deploy/.env}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/faultcast-releases.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana

volumes:
  valkey:
  prometheus:
  alertmanager:
  grafana:

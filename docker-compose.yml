# Ringtree, and a Grafana with its datasource and dashboards: docker compose up
services:
  ringtree:
    build: .
    # This machine's metrics are recorded under the host name, which would otherwise change.
    hostname: ringtree
    restart: unless-stopped
    # For the last snapshot. Without it nothing is lost, but the next start is slower.
    stop_grace_period: 1m
    ports:
      - '127.0.0.1:8082:8082'
    volumes:
      - ringtree:/var/lib/ringtree
      - token:/var/lib/ringtree/grafana
      - ./docker:/etc/ringtree:ro

  grafana:
    image: grafana/grafana:13.2.3
    restart: unless-stopped
    # By then the token exists.
    depends_on:
      ringtree:
        condition: service_healthy
    environment:
      GF_PLUGINS_PREINSTALL_SYNC: simpod-json-datasource@0.6.7
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/cluster.json
    ports:
      - '127.0.0.1:3000:3000'
    volumes:
      - grafana:/var/lib/grafana
      - token:/run/ringtree:ro
      - ./provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./grafana:/etc/grafana/dashboards:ro

volumes:
  ringtree:
  token:
  grafana:

# A site of three instances on three NATS servers, and a Grafana:
# docker compose -f docker-compose.site.yml up
name: ringtree-site

x-nats: &nats
  image: nats:2.15.1
  command: ['--config', '/etc/nats/site.conf']
  restart: unless-stopped

x-instance: &instance
  build: .
  restart: unless-stopped
  # For the last snapshot. Without it nothing is lost, but the next start is slower.
  stop_grace_period: 1m
  depends_on:
    keys:
      condition: service_completed_successfully
    # So that NATS is stopped last.
    nats-a:
      condition: service_started
    nats-b:
      condition: service_started
    nats-c:
      condition: service_started

services:
  nats-a:
    <<: *nats
    environment:
      SERVER_NAME: nats-a
    volumes:
      - nats-a:/data
      - ./docker/site/nats.conf:/etc/nats/site.conf:ro

  nats-b:
    <<: *nats
    environment:
      SERVER_NAME: nats-b
    volumes:
      - nats-b:/data
      - ./docker/site/nats.conf:/etc/nats/site.conf:ro

  nats-c:
    <<: *nats
    environment:
      SERVER_NAME: nats-c
    volumes:
      - nats-c:/data
      - ./docker/site/nats.conf:/etc/nats/site.conf:ro

  # The image makes the keys and Grafana's token before any command. All instances share them.
  keys:
    build: .
    command: ['--version']
    volumes:
      - keys:/var/lib/ringtree
      - token:/var/lib/ringtree/grafana

  ringtree-a:
    <<: *instance
    hostname: ringtree-a
    environment:
      RINGTREE_INSTANCE: a
    volumes:
      - keys:/var/lib/ringtree
      - token:/var/lib/ringtree/grafana
      - ringtree-a:/var/lib/ringtree/data
      - ./docker/site:/etc/ringtree:ro

  ringtree-b:
    <<: *instance
    hostname: ringtree-b
    environment:
      RINGTREE_INSTANCE: b
    volumes:
      - keys:/var/lib/ringtree
      - token:/var/lib/ringtree/grafana
      - ringtree-b:/var/lib/ringtree/data
      - ./docker/site:/etc/ringtree:ro

  ringtree-c:
    <<: *instance
    hostname: ringtree-c
    environment:
      RINGTREE_INSTANCE: c
    volumes:
      - keys:/var/lib/ringtree
      - token:/var/lib/ringtree/grafana
      - ringtree-c:/var/lib/ringtree/data
      - ./docker/site:/etc/ringtree:ro

  # The load balancer, under the name that Grafana's datasources ask.
  ringtree:
    image: haproxy:3.0.5
    restart: unless-stopped
    ports:
      - '127.0.0.1:8082:8082'
    volumes:
      - ./docker/site/haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro

  grafana:
    image: grafana/grafana:13.2.3
    restart: unless-stopped
    # By then the token exists.
    depends_on:
      keys:
        condition: service_completed_successfully
    environment:
      GF_PLUGINS_PREINSTALL_SYNC: simpod-json-datasource@0.6.7
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/site.json
    ports:
      - '127.0.0.1:3000:3000'
    volumes:
      - grafana:/var/lib/grafana
      - token:/run/ringtree:ro
      - ./provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./grafana:/etc/grafana/dashboards:ro

volumes:
  nats-a:
  nats-b:
  nats-c:
  ringtree-a:
  ringtree-b:
  ringtree-c:
  keys:
  token:
  grafana:

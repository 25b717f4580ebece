# Run `npm run demo`, then `docker compose up` in this folder, and open http://127.0.0.1:3000.
# Both containers share the host's network, so that they reach a service that listens on 127.0.0.1 only.
# This file and Grafana are not covered by the project's tests.
services:
  prometheus:
    image: prom/prometheus:v2.42.0
    network_mode: host
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --web.listen-address=127.0.0.1:9090
      - --enable-feature=native-histograms,exemplar-storage
    volumes:
      - ./prometheus.yml:/etc/prometheus/prometheus.yml:ro

  grafana:
    image: grafana/grafana:11.3.0
    network_mode: host
    environment:
      GF_SERVER_HTTP_ADDR: 127.0.0.1
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/dashboard.json
    volumes:
      - ./grafana/datasource.yml:/etc/grafana/provisioning/datasources/prometheus.yml:ro
      - ./grafana/provider.yml:/etc/grafana/provisioning/dashboards/meterline.yml:ro
      - ./grafana/dashboard.json:/etc/grafana/dashboards/dashboard.json:ro

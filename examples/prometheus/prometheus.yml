# Scrapes the admin server on its default port, where `npm run demo` listens.
global:
  scrape_interval: 5s

scrape_configs:
  - job_name: shop
    static_configs:
      - targets: ["127.0.0.1:9464"]
    # For an admin server with the option `auth`:
    # basic_auth:
    #   username: prometheus
    #   password_file: /run/secrets/admin-password

# Mosquitto, InfluxDB and Grafana for rigwatch. It does not start until .env, beside this file,
# gives every password: see docs/grafana.md. There is no TLS, so ports open on loopback only,
# unless LISTEN names another address.
services:
  mosquitto:
    image: eclipse-mosquitto:2.0
    restart: unless-stopped
    ports: ["${LISTEN:-127.0.0.1}:1883:1883"]
    environment:
      MQTT_PASSWORD: ${MQTT_PASSWORD:?set it in deploy/.env}
    command:
      - sh
      - -ec
      - |
        rm -f /mosquitto/data/passwords
        mosquitto_passwd -b -c /mosquitto/data/passwords rigwatch "$$MQTT_PASSWORD"
        chown mosquitto:mosquitto /mosquitto/data/passwords
        exec mosquitto -c /mosquitto/config/mosquitto.conf
    volumes:
      - ./mosquitto/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - mosquitto:/mosquitto/data

  influxdb:
    image: influxdb:1.8
    restart: unless-stopped
    ports: ["${LISTEN:-127.0.0.1}:8086:8086"]
    environment:
      INFLUXDB_DB: rigwatch
      INFLUXDB_HTTP_AUTH_ENABLED: "true"
      INFLUXDB_HTTP_LOG_ENABLED: "false" # it would log a line for every window
      INFLUXDB_REPORTING_DISABLED: "true"
      INFLUXDB_ADMIN_USER: admin
      INFLUXDB_ADMIN_PASSWORD: ${INFLUXDB_ADMIN_PASSWORD:?set it in deploy/.env}
      INFLUXDB_WRITE_USER: rigwatch
      INFLUXDB_WRITE_USER_PASSWORD: ${INFLUXDB_WRITE_PASSWORD:?set it in deploy/.env}
      INFLUXDB_READ_USER: grafana
      INFLUXDB_READ_USER_PASSWORD: ${INFLUXDB_READ_PASSWORD:?set it in deploy/.env}
    volumes:
      - influxdb:/var/lib/influxdb

  grafana:
    image: grafana/grafana:12.3.3
    restart: unless-stopped
    depends_on: [influxdb]
    ports: ["${LISTEN:-127.0.0.1}:3000:3000"]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_ADMIN_PASSWORD:?set it in deploy/.env}
      GF_SECURITY_SECRET_KEY: ${GRAFANA_SECRET_KEY:?set it in deploy/.env}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      # For the links in its alerts, and for its mail.
      GF_SERVER_ROOT_URL: ${GRAFANA_URL:-http://127.0.0.1:3000}
      GF_SMTP_ENABLED: ${SMTP_ENABLED:-false}
      GF_SMTP_HOST: ${SMTP_HOST:-}
      GF_SMTP_USER: ${SMTP_USER:-}
      GF_SMTP_PASSWORD: ${SMTP_PASSWORD:-}
      GF_SMTP_FROM_ADDRESS: ${SMTP_FROM:-admin@grafana.localhost}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/rigwatch/plant.json
      RIGWATCH_INFLUXDB_URL: http://influxdb:8086
      RIGWATCH_INFLUXDB_DATABASE: rigwatch
      RIGWATCH_INFLUXDB_USER: grafana
      RIGWATCH_INFLUXDB_PASSWORD: ${INFLUXDB_READ_PASSWORD:?set it in deploy/.env}
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/rigwatch:ro
      - grafana:/var/lib/grafana

volumes:
  mosquitto:
  influxdb:
  grafana:

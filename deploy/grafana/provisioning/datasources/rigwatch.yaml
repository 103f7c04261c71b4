# Grafana fills these from its environment. Without braces, a $ in a password stays as it is.
apiVersion: 1
datasources:
  - name: rigwatch
    uid: rigwatch
    type: influxdb
    access: proxy
    url: $RIGWATCH_INFLUXDB_URL
    # Not `user`: while that is empty, Grafana sends no password, and a token needs no name.
    basicAuth: true
    basicAuthUser: $RIGWATCH_INFLUXDB_USER
    jsonData:
      version: InfluxQL
      dbName: $RIGWATCH_INFLUXDB_DATABASE
      httpMode: POST
      timeInterval: 10s # spectra and defect levels come no more often
    secureJsonData:
      basicAuthPassword: $RIGWATCH_INFLUXDB_PASSWORD

# Each rule gives one alert for each machine, node or sink, which its labels name.
# No dollar sign here: some versions of Grafana take it for an environment variable.
# No query looks back over more than 2 days: InfluxDB 3 Core refuses one of about 3.
apiVersion: 1
groups:
  - name: rigwatch
    folder: rigwatch
    interval: 1m
    rules:
      # The daemon has confirmed an alarm already, so there is no further wait.
      - uid: rigwatch-alarm
        title: Machine in alarm
        condition: C
        for: 0s
        noDataState: OK
        execErrState: KeepLast
        labels: {severity: critical}
        annotations:
          summary: An alarm or a trip stands. The Plant dashboard says what to do, and by when.
        data:
          - refId: A
            datasourceUid: rigwatch
            relativeTimeRange: {from: 172800, to: 0}
            model:
              refId: A
              rawQuery: true
              resultFormat: time_series
              query: >-
                SELECT last("alert_rank") FROM "summary" WHERE time > now() - 2d GROUP BY "machine"
          - refId: B
            datasourceUid: __expr__
            model: {refId: B, type: reduce, expression: A, reducer: last}
          - refId: C
            datasourceUid: __expr__
            model:
              refId: C
              type: threshold
              expression: B
              conditions: [{evaluator: {type: gt, params: [1.5]}}]

      - uid: rigwatch-warning
        title: Machine has a warning
        condition: C
        for: 0s
        noDataState: OK
        execErrState: KeepLast
        labels: {severity: warning}
        annotations:
          summary: A warning stands. The Plant dashboard says what to do, and by when.
        data:
          - refId: A
            datasourceUid: rigwatch
            relativeTimeRange: {from: 172800, to: 0}
            model:
              refId: A
              rawQuery: true
              resultFormat: time_series
              query: >-
                SELECT last("alert_rank") FROM "summary" WHERE time > now() - 2d GROUP BY "machine"
          - refId: B
            datasourceUid: __expr__
            model: {refId: B, type: reduce, expression: A, reducer: last}
          - refId: C
            datasourceUid: __expr__
            model:
              refId: C
              type: threshold
              expression: B
              conditions: [{evaluator: {type: within_range, params: [0.5, 1.5]}}]

      - uid: rigwatch-blind
        title: Machine not watched
        condition: C
        for: 5m
        noDataState: OK
        execErrState: KeepLast
        labels: {severity: critical}
        annotations:
          summary: No data comes, or no sensor works. Check the device, its cables and its power.
        data:
          - refId: A
            datasourceUid: rigwatch
            relativeTimeRange: {from: 172800, to: 0}
            model:
              refId: A
              rawQuery: true
              resultFormat: time_series
              query: >-
                SELECT last("blind") FROM "summary" WHERE time > now() - 2d GROUP BY "machine"
          - refId: B
            datasourceUid: __expr__
            model: {refId: B, type: reduce, expression: A, reducer: last}
          - refId: C
            datasourceUid: __expr__
            model:
              refId: C
              type: threshold
              expression: B
              conditions: [{evaluator: {type: gt, params: [0.5]}}]

      # A dead node stays in the answer for 2 days, and Grafana holds its alert for 5 more.
      # The last minute has only begun, so three count.
      # An empty answer must raise nothing here: Grafana would hold that alert for 5 days too.
      # The demo's node is left out, since it is meant to stop.
      - uid: rigwatch-silent
        title: Daemon silent
        condition: C
        for: 1m
        missing_series_evals_to_resolve: 7200
        noDataState: KeepLast
        execErrState: KeepLast
        labels: {severity: critical}
        annotations:
          summary: No heartbeat. Check the computer, its network and `systemctl status rigwatch`.
        data:
          - refId: A
            datasourceUid: rigwatch
            relativeTimeRange: {from: 172800, to: 0}
            model:
              refId: A
              rawQuery: true
              resultFormat: time_series
              query: >-
                SELECT moving_average(count("heartbeat_s"), 3) FROM "daemon"
                WHERE time > now() - 2d AND "node" != 'demo' GROUP BY time(1m), "node" fill(0)
          - refId: B
            datasourceUid: __expr__
            model: {refId: B, type: reduce, expression: A, reducer: last}
          - refId: C
            datasourceUid: __expr__
            model:
              refId: C
              type: threshold
              expression: B
              conditions: [{evaluator: {type: lt, params: [0.1]}}]

      # This rule alone speaks up for an InfluxDB that is empty or down.
      - uid: rigwatch-unheard
        title: No daemon heard
        condition: C
        for: 5m
        noDataState: Alerting
        execErrState: Error
        labels: {severity: critical}
        annotations:
          summary: No daemon writes to InfluxDB. Start one, or check its [influxdb] table and its log.
        data:
          - refId: A
            datasourceUid: rigwatch
            relativeTimeRange: {from: 600, to: 0}
            model:
              refId: A
              rawQuery: true
              resultFormat: time_series
              query: >-
                SELECT count("heartbeat_s") FROM "daemon" WHERE time > now() - 10m
          - refId: B
            datasourceUid: __expr__
            model: {refId: B, type: reduce, expression: A, reducer: last}
          - refId: C
            datasourceUid: __expr__
            model:
              refId: C
              type: threshold
              expression: B
              conditions: [{evaluator: {type: lt, params: [0.5]}}]

      - uid: rigwatch-backlog
        title: Sink falling behind
        condition: C
        for: 5m
        noDataState: OK
        execErrState: KeepLast
        labels: {severity: warning}
        annotations:
          summary: A sink is not taking its data. The Daemon health dashboard says why.
        data:
          - refId: A
            datasourceUid: rigwatch
            relativeTimeRange: {from: 600, to: 0}
            model:
              refId: A
              rawQuery: true
              resultFormat: time_series
              query: >-
                SELECT min("backlog") FROM "daemon"
                WHERE time > now() - 10m AND "sink" != '' GROUP BY "node", "sink"
          - refId: B
            datasourceUid: __expr__
            model: {refId: B, type: reduce, expression: A, reducer: last}
          - refId: C
            datasourceUid: __expr__
            model:
              refId: C
              type: threshold
              expression: B
              conditions: [{evaluator: {type: gt, params: [100]}}]

# Written by `tula grafana export`; changes made here are lost.
apiVersion: 1
groups:
- orgId: 1
  name: tula
  folder: Tula
  interval: 20s
  rules:
  - uid: tula-sign-warning
    title: Sign run is long
    condition: B
    data:
    - refId: A
      datasourceUid: tula-database
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: grafana-postgresql-datasource
          uid: tula-database
        editorMode: code
        format: table
        rawQuery: true
        rawSql: |-
          SELECT e.entity AS station, coalesce(e.document #>> '{alerts,severities,sign-warning}', 'warning') AS severity,
                 (CASE WHEN count(a.id) = 0 THEN 0 ELSE greatest(max(a.blocks), 1) END)::float AS value
          FROM entities e LEFT JOIN open_alerts a ON a.entity = e.entity AND a.kind = 'sign-warning'
          GROUP BY 1, 2
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 0
        to: 0
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    for: 0s
    noDataState: OK
    execErrState: KeepLast
    labels:
      managed_by: tula
    annotations:
      summary: '{{ $labels.station }}: {{ printf "%.0f" $values.A.Value }} blocks with one sign'
  - uid: tula-sign-critical
    title: Sign must change now
    condition: B
    data:
    - refId: A
      datasourceUid: tula-database
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: grafana-postgresql-datasource
          uid: tula-database
        editorMode: code
        format: table
        rawQuery: true
        rawSql: |-
          SELECT e.entity AS station, coalesce(e.document #>> '{alerts,severities,sign-critical}', 'critical') AS severity,
                 (CASE WHEN count(a.id) = 0 THEN 0 ELSE greatest(count(a.id), 1) END)::float AS value
          FROM entities e LEFT JOIN open_alerts a ON a.entity = e.entity AND a.kind = 'sign-critical'
          GROUP BY 1, 2
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 0
        to: 0
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    for: 0s
    noDataState: OK
    execErrState: KeepLast
    labels:
      managed_by: tula
    annotations:
      summary: '{{ $labels.station }}: the running block is a sign violation unless the deviation changes sign'
  - uid: tula-sign-violation
    title: Sign violation
    condition: B
    data:
    - refId: A
      datasourceUid: tula-database
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: grafana-postgresql-datasource
          uid: tula-database
        editorMode: code
        format: table
        rawQuery: true
        rawSql: |-
          SELECT e.entity AS station, coalesce(e.document #>> '{alerts,severities,sign-violation}', 'critical') AS severity,
                 (CASE WHEN count(a.id) = 0 THEN 0 ELSE greatest(max(a.blocks), 1) END)::float AS value
          FROM entities e LEFT JOIN open_alerts a ON a.entity = e.entity AND a.kind = 'sign-violation'
          GROUP BY 1, 2
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 0
        to: 0
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    for: 0s
    noDataState: OK
    execErrState: KeepLast
    labels:
      managed_by: tula
    annotations:
      summary: '{{ $labels.station }}: {{ printf "%.0f" $values.A.Value }} blocks with one sign'
  - uid: tula-volume-limit-projected
    title: Heading beyond the volume limit
    condition: B
    data:
    - refId: A
      datasourceUid: tula-database
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: grafana-postgresql-datasource
          uid: tula-database
        editorMode: code
        format: table
        rawQuery: true
        rawSql: |-
          SELECT e.entity AS station, coalesce(e.document #>> '{alerts,severities,volume-limit-projected}', 'warning') AS severity,
                 (CASE WHEN count(a.id) = 0 THEN 0 ELSE greatest(max(abs(a.deviation_mw)), 1) END)::float AS value
          FROM entities e LEFT JOIN open_alerts a ON a.entity = e.entity AND a.kind = 'volume-limit-projected'
          GROUP BY 1, 2
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 0
        to: 0
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    for: 0s
    noDataState: OK
    execErrState: KeepLast
    labels:
      managed_by: tula
    annotations:
      summary: '{{ $labels.station }}: the running block is heading for a deviation of {{ printf "%.0f" $values.A.Value }} MW'
  - uid: tula-volume-limit
    title: Volume limit breached
    condition: B
    data:
    - refId: A
      datasourceUid: tula-database
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: grafana-postgresql-datasource
          uid: tula-database
        editorMode: code
        format: table
        rawQuery: true
        rawSql: |-
          SELECT e.entity AS station, coalesce(e.document #>> '{alerts,severities,volume-limit}', 'critical') AS severity,
                 (CASE WHEN count(a.id) = 0 THEN 0 ELSE greatest(max(abs(a.deviation_mw)), 1) END)::float AS value
          FROM entities e LEFT JOIN open_alerts a ON a.entity = e.entity AND a.kind = 'volume-limit'
          GROUP BY 1, 2
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 0
        to: 0
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    for: 0s
    noDataState: OK
    execErrState: KeepLast
    labels:
      managed_by: tula
    annotations:
      summary: '{{ $labels.station }}: a deviation of {{ printf "%.0f" $values.A.Value }} MW'
  - uid: tula-rate-capped
    title: Rate at its cap
    condition: B
    data:
    - refId: A
      datasourceUid: tula-database
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: grafana-postgresql-datasource
          uid: tula-database
        editorMode: code
        format: table
        rawQuery: true
        rawSql: |-
          SELECT e.entity AS station, coalesce(e.document #>> '{alerts,severities,rate-capped}', 'info') AS severity,
                 (CASE WHEN count(a.id) = 0 THEN 0 ELSE greatest(count(a.id), 1) END)::float AS value
          FROM entities e LEFT JOIN open_alerts a ON a.entity = e.entity AND a.kind = 'rate-capped'
          GROUP BY 1, 2
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 0
        to: 0
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    for: 0s
    noDataState: OK
    execErrState: KeepLast
    labels:
      managed_by: tula
    annotations:
      summary: '{{ $labels.station }}: the last block was priced at the cap'
  - uid: tula-forbidden-direction-projected
    title: Heading in a forbidden direction
    condition: B
    data:
    - refId: A
      datasourceUid: tula-database
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: grafana-postgresql-datasource
          uid: tula-database
        editorMode: code
        format: table
        rawQuery: true
        rawSql: |-
          SELECT e.entity AS station, coalesce(e.document #>> '{alerts,severities,forbidden-direction-projected}', 'warning') AS severity,
                 (CASE WHEN count(a.id) = 0 THEN 0 ELSE greatest(max(abs(a.deviation_mw)), 1) END)::float AS value
          FROM entities e LEFT JOIN open_alerts a ON a.entity = e.entity AND a.kind = 'forbidden-direction-projected'
          GROUP BY 1, 2
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 0
        to: 0
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    for: 0s
    noDataState: OK
    execErrState: KeepLast
    labels:
      managed_by: tula
    annotations:
      summary: '{{ $labels.station }}: the running block is heading for {{ printf "%.0f" $values.A.Value }} MW against the grid''s need'
  - uid: tula-forbidden-direction
    title: Deviation in a forbidden direction
    condition: B
    data:
    - refId: A
      datasourceUid: tula-database
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: grafana-postgresql-datasource
          uid: tula-database
        editorMode: code
        format: table
        rawQuery: true
        rawSql: |-
          SELECT e.entity AS station, coalesce(e.document #>> '{alerts,severities,forbidden-direction}', 'critical') AS severity,
                 (CASE WHEN count(a.id) = 0 THEN 0 ELSE greatest(max(abs(a.deviation_mw)), 1) END)::float AS value
          FROM entities e LEFT JOIN open_alerts a ON a.entity = e.entity AND a.kind = 'forbidden-direction'
          GROUP BY 1, 2
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 0
        to: 0
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    for: 0s
    noDataState: OK
    execErrState: KeepLast
    labels:
      managed_by: tula
    annotations:
      summary: '{{ $labels.station }}: a deviation of {{ printf "%.0f" $values.A.Value }} MW against the grid''s need'
  - uid: tula-silent-meter
    title: Silent meters
    condition: B
    data:
    - refId: A
      datasourceUid: tula-database
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: grafana-postgresql-datasource
          uid: tula-database
        editorMode: code
        format: table
        rawQuery: true
        rawSql: |-
          SELECT e.entity AS station, coalesce(e.document #>> '{alerts,severities,silent-meter}', 'warning') AS severity,
                 (CASE WHEN count(a.id) = 0 THEN 0 ELSE greatest(count(a.id), 1) END)::float AS value
          FROM entities e LEFT JOIN open_alerts a ON a.entity = e.entity AND a.kind = 'silent-meter'
          GROUP BY 1, 2
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 0
        to: 0
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    for: 0s
    noDataState: OK
    execErrState: KeepLast
    labels:
      managed_by: tula
    annotations:
      summary: '{{ $labels.station }}: meters with no readings: {{ printf "%.0f" $values.A.Value }}'
  - uid: tula-meter-mismatch
    title: Main and check meters differ
    condition: B
    data:
    - refId: A
      datasourceUid: tula-database
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: grafana-postgresql-datasource
          uid: tula-database
        editorMode: code
        format: table
        rawQuery: true
        rawSql: |-
          SELECT e.entity AS station, coalesce(e.document #>> '{alerts,severities,meter-mismatch}', 'warning') AS severity,
                 (CASE WHEN count(a.id) = 0 THEN 0 ELSE greatest(count(a.id), 1) END)::float AS value
          FROM entities e LEFT JOIN open_alerts a ON a.entity = e.entity AND a.kind = 'meter-mismatch'
          GROUP BY 1, 2
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 0
        to: 0
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    for: 0s
    noDataState: OK
    execErrState: KeepLast
    labels:
      managed_by: tula
    annotations:
      summary: '{{ $labels.station }}: points whose meters need a test: {{ printf "%.0f" $values.A.Value }}'
  - uid: tula-missing-schedule
    title: Schedule missing
    condition: B
    data:
    - refId: A
      datasourceUid: tula-database
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: grafana-postgresql-datasource
          uid: tula-database
        editorMode: code
        format: table
        rawQuery: true
        rawSql: |-
          SELECT e.entity AS station, coalesce(e.document #>> '{alerts,severities,missing-schedule}', 'warning') AS severity,
                 (CASE WHEN count(a.id) = 0 THEN 0 ELSE greatest(count(a.id), 1) END)::float AS value
          FROM entities e LEFT JOIN open_alerts a ON a.entity = e.entity AND a.kind = 'missing-schedule'
          GROUP BY 1, 2
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 0
        to: 0
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    for: 0s
    noDataState: OK
    execErrState: KeepLast
    labels:
      managed_by: tula
    annotations:
      summary: '{{ $labels.station }}: blocks wait for a schedule'
  - uid: tula-missing-price
    title: Price missing
    condition: B
    data:
    - refId: A
      datasourceUid: tula-database
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: grafana-postgresql-datasource
          uid: tula-database
        editorMode: code
        format: table
        rawQuery: true
        rawSql: |-
          SELECT e.entity AS station, coalesce(e.document #>> '{alerts,severities,missing-price}', 'warning') AS severity,
                 (CASE WHEN count(a.id) = 0 THEN 0 ELSE greatest(count(a.id), 1) END)::float AS value
          FROM entities e LEFT JOIN open_alerts a ON a.entity = e.entity AND a.kind = 'missing-price'
          GROUP BY 1, 2
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 0
        to: 0
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    for: 0s
    noDataState: OK
    execErrState: KeepLast
    labels:
      managed_by: tula
    annotations:
      summary: '{{ $labels.station }}: blocks wait for a price'
  - uid: tula-advisory-dropped-out
    title: Advisory dropped out
    condition: B
    data:
    - refId: A
      datasourceUid: tula-database
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: grafana-postgresql-datasource
          uid: tula-database
        editorMode: code
        format: table
        rawQuery: true
        rawSql: |-
          SELECT e.entity AS station, coalesce(e.document #>> '{alerts,severities,advisory-dropped-out}', 'warning') AS severity,
                 (CASE WHEN count(a.id) = 0 THEN 0 ELSE greatest(count(a.id), 1) END)::float AS value
          FROM entities e LEFT JOIN open_alerts a ON a.entity = e.entity AND a.kind = 'advisory-dropped-out'
          GROUP BY 1, 2
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 0
        to: 0
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    for: 0s
    noDataState: OK
    execErrState: KeepLast
    labels:
      managed_by: tula
    annotations:
      summary: '{{ $labels.station }}: it gives no correction'
  - uid: tula-silent-station
    title: Stale data
    condition: B
    data:
    - refId: A
      datasourceUid: tula-database
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: grafana-postgresql-datasource
          uid: tula-database
        editorMode: code
        format: table
        rawQuery: true
        rawSql: |-
          SELECT e.entity AS station, coalesce(e.document #>> '{alerts,severities,silent-station}', 'critical') AS severity,
                 (CASE WHEN e.live_since IS NOT NULL
                        AND age_s > (e.document #>> '{alerts,silent_station_s}')::integer
                        AND NOT e.document #> '{alerts,disabled}' @> '"silent-station"'
                       THEN age_s ELSE 0 END)::float AS value
          FROM entities e LEFT JOIN running_blocks r USING (entity),
               extract(epoch FROM now() - greatest(r.as_of, e.live_since)) AS age_s
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 0
        to: 0
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    for: 0s
    noDataState: OK
    execErrState: KeepLast
    labels:
      managed_by: tula
    annotations:
      summary: '{{ $labels.station }}: no readings for {{ printf "%.0f" $values.A.Value }} s'
  - uid: tula-service-behind
    title: Service stopped or behind
    condition: B
    data:
    - refId: A
      datasourceUid: tula-database
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: grafana-postgresql-datasource
          uid: tula-database
        editorMode: code
        format: table
        rawQuery: true
        rawSql: |-
          SELECT service, least(extract(epoch FROM now() - caught_up_at), 86400)::float AS value
          FROM unnest(ARRAY['aggregation', 'settlement', 'advisory', 'alerting']) AS service
          LEFT JOIN service_progress USING (service)
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 0
        to: 0
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - 60
    for: 0s
    noDataState: Alerting
    execErrState: Alerting
    labels:
      managed_by: tula
      severity: critical
    annotations:
      summary: '{{ if $labels.service }}The {{ $labels.service }} service has stopped or fallen behind{{ else }}Grafana cannot read Tula''s database{{ end }}: station alerts may be missed'

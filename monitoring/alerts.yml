# Prometheus alert rules for graftd; see docs/monitoring.md. GraftdDown expects the scrape job "graftd".
groups:
  - name: graftd
    rules:
      - alert: GraftdDown
        expr: up{job="graftd"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "graftd on {{ $labels.instance }} cannot be scraped"

      - alert: GraftdThreadStuck
        # One scrape is enough, because systemd's watchdog ends a stuck graftd after 30 seconds.
        expr: max_over_time(graftd_thread_lag_seconds[5m]) > 5
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.thread }} of graftd on {{ $labels.instance }} is or was stuck"

      - alert: GraftdRestarted
        expr: resets(graftd_uptime_seconds[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "graftd on {{ $labels.instance }} has restarted; {{ $value }} in 15 minutes"
          description: "If nobody meant it to, journalctl --unit graftd tells of a crash or of the watchdog."

      - alert: GraftdManyFailures
        expr: >
          sum without (rcode) (rate(graftd_answers_total{rcode="SERVFAIL"}[5m]))
          / (sum without (rcode) (rate(graftd_answers_total[5m])) > 0.1) > 0.1
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "graftd on {{ $labels.instance }} fails {{ $value | humanizePercentage }} of its queries"
          description: "Run graftctl explain on a name that fails."

      - alert: GraftdSlowResolutions
        expr: histogram_quantile(0.9, rate(graftd_resolution_duration_seconds_bucket[5m])) > 2
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "A tenth of the cache misses on {{ $labels.instance }} take over 2 seconds"

      - alert: GraftdOverloaded
        expr: rate(graftd_queries_rejected_total{reason="overloaded"}[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "graftd on {{ $labels.instance }} has too many queries to resolve"
          description: "Look for a flood with graftctl top."

      - alert: GraftdUpstreamDown
        # An average, because graftd gives every server a fresh start each quarter of an hour.
        expr: avg_over_time(graftd_upstream_server_up[10m]) < 0.5
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.server }} does not reply to graftd on {{ $labels.instance }}"

      - alert: GraftdRouteDown
        expr: graftd_route_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "graftd on {{ $labels.instance }} reaches no server for {{ $labels.zone }}"
          description: "graftctl upstream list gives the cause."

      - alert: GraftdRedisDown
        expr: graftd_redis_up == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "graftd on {{ $labels.instance }} is doing without its shared cache"

      - alert: GraftdZoneDown
        expr: graftd_zone_up == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "graftd on {{ $labels.instance }} cannot answer for {{ $labels.zone }}"
          description: "graftctl zone list gives the cause."

      - alert: GraftdTransferFailing
        expr: graftd_transfer_up == 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "graftd on {{ $labels.instance }} cannot refresh {{ $labels.feeds }}"
          description: "graftctl transfer list gives the cause."

      - alert: GraftdCopyExpiring
        expr: graftd_transfer_expiry_seconds < 6 * 3600 and graftd_transfer_up == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.feeds }} on {{ $labels.instance }} expires in {{ $value | humanizeDuration }}"

      - alert: GraftdReloadRefused
        expr: graftd_last_reload_successful == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "graftd on {{ $labels.instance }} refused its configuration, and may not start with it"
          description: "The log gives the file and the line."

      - alert: GraftdListDownloadFailing
        expr: graftd_blocklist_download_failing == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "graftd on {{ $labels.instance }} cannot download the list {{ $labels.list }}, and serves its last copy"
          description: "graftctl blocklist list gives the cause."

      - alert: GraftdReclamationLagging
        expr: graftd_reclamation_lag_seconds > 10
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "graftd on {{ $labels.instance }} cannot free the memory that it has retired"

      - alert: GraftdQueryLogIncomplete
        expr: rate(graftd_query_log_dropped_total[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The query log of graftd on {{ $labels.instance }} is not read fast enough"

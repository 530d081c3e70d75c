# faultcast's alerts. docs/reference/alerts.md has the runbook.
#
# A series, stream or source is exported by one daemon at a time, and by none during a handover.
# So each group first records its gauges without `instance`, and the alerts read the last recorded
# value of the past five minutes: a gap neither restarts a hold time nor resolves an alert.
#
# Scrape each deployment as one job, with a name that starts with "faultcast".
groups:
  - name: faultcast-verdicts
    rules:
      # 0 while some releases and targets may be out of sight.
      - record: job:faultcast_stream_owned:min
        expr: |
          min by (job) (max by (job, stream) (faultcast_stream_owned))
          or 0 * max by (job) (up{job=~"faultcast.*"})

      # A date before this instant is near, which makes a warning critical.
      - record: faultcast:near_timestamp_seconds
        expr: vector(time() + 7 * 86400)

      # Until its first refit a new owner judges without some models. That is ignored, for a
      # minute at most.
      - record: instance_series:faultcast_refit_due_timestamp_seconds:first
        expr: |
          faultcast_refit_due_timestamp_seconds > time() - 60
          unless faultcast_refit_last_success_timestamp_seconds

      # --- Releases

      - record: job_release:faultcast_release_info:max
        expr: |
          topk by (job, project, release) (
            1,
            max by (job, project, release, stage, date, weakest, series, url, path, verdict) (
              faultcast_release_info
              * on (job, instance) group_left (url) faultcast_page_info
              * on (job, instance, project, release) group_left (verdict)
              (faultcast_release_verdict == 1)
              unless on (job, instance, project, release) (
                faultcast_criterion_info
                and on (job, instance, series)
                instance_series:faultcast_refit_due_timestamp_seconds:first
              )
            )
          )

      # The latest judgement stands until the next, so that losing sight of a release at risk is
      # never announced as "resolved". One that vanishes has gone only if every stream has an owner.
      - record: job_release:faultcast_release_info:held
        expr: |
          job_release:faultcast_release_info:max
          or on (job, project, release) (
            job_release:faultcast_release_info:held
            and on (job, project, release) last_over_time(job_release:faultcast_release_info:max[5m])
          )
          or on (job, project, release) (
            job_release:faultcast_release_info:held
            and on (job) min_over_time(job:faultcast_stream_owned:min[5m]) == 0
          )

      - record: job_release:faultcast_release_due_timestamp_seconds:held
        expr: |
          max by (job, project, release) (faultcast_release_due_timestamp_seconds)
          or (
            job_release:faultcast_release_due_timestamp_seconds:held
            and on (job, project, release) job_release:faultcast_release_info:held
            unless on (job, project, release) job_release:faultcast_release_info:max
          )

      # These three are of the weakest criterion.
      - record: job_release:faultcast_release_probability_ratio:held
        expr: |
          min by (job, project, release) (faultcast_release_probability_ratio)
          or (
            job_release:faultcast_release_probability_ratio:held
            and on (job, project, release) job_release:faultcast_release_info:held
            unless on (job, project, release) job_release:faultcast_release_info:max
          )

      - record: job_release:faultcast_target_confidence_ratio:held
        expr: |
          max by (job, project, release) (
            job_release:faultcast_release_info:max
            * on (job, series) group_left () max by (job, series) (faultcast_target_confidence_ratio)
          )
          or (
            job_release:faultcast_target_confidence_ratio:held
            and on (job, project, release) job_release:faultcast_release_info:held
            unless on (job, project, release) job_release:faultcast_release_info:max
          )

      - record: job_release:faultcast_target_predicted:held
        expr: |
          topk by (job, project, release) (
            1,
            max by (job, project, release, unit) (
              job_release:faultcast_release_info:max
              * on (job, series) group_left (unit) topk by (job, series) (
                1,
                (faultcast_target_predicted_failures or faultcast_target_predicted_open_bugs)
                * ignoring (date, unit, path) group_left (unit) faultcast_target_info
              )
            )
          )
          or (
            job_release:faultcast_target_predicted:held
            and on (job, project, release) job_release:faultcast_release_info:held
            unless on (job, project, release) job_release:faultcast_release_info:max
          )

      # After shipping, no date is left to be near to.
      - alert: FaultcastReleaseNotOnTrack
        expr: |
          max by (job, project, release) (
            job_release:faultcast_release_info:held{stage=~"upcoming|overdue", verdict!~"on_track|met"}
          )
          and job_release:faultcast_release_due_timestamp_seconds:held
          < scalar(faultcast:near_timestamp_seconds)
        for: 15m
        labels:
          severity: critical
        annotations: &release
          summary: >-
            {{ $own := printf "{job=%q,project=%q,release=%q}" $labels.job $labels.project $labels.release -}}
            {{ range print "job_release:faultcast_release_info:held" $own | query -}}
            {{ $labels.project }}@{{ $labels.release }},
            {{ if eq .Labels.stage "shipped" }}shipped on{{ else }}due on{{ end }} {{ .Labels.date }},
            {{ if eq .Labels.verdict "at_risk" }}is at risk{{ else if eq .Labels.verdict "missed" }}misses
            a criterion{{ else }}cannot be judged{{ end }}. Its weakest criterion is {{ .Labels.weakest }}
            {{- if eq .Labels.verdict "at_risk" }}
            {{- range print "floor(1e-9 + 100 * job_release:faultcast_release_probability_ratio:held" $own ")" | query }},
            with a chance of {{ if .Value }}{{ .Value }}%{{ else }}under 1%{{ end }}{{ end }}
            {{- range print "job_release:faultcast_target_confidence_ratio:held" $own | query }}
            where {{ .Value | humanizePercentage }} is required{{ end }}
            {{- range print "job_release:faultcast_target_predicted:held" $own | query }};
            {{ printf (or (and (ge .Value 100.0) "%.0f") "%.3g") .Value }} {{ .Labels.unit }} are predicted
            {{- end }}{{ end }}.{{ end }}
          link: >-
            {{ range printf "job_release:faultcast_release_info:held{job=%q,project=%q,release=%q}"
            $labels.job $labels.project $labels.release | query }}{{ .Labels.url }}/{{ .Labels.path }}{{ end }}
          runbook: docs/reference/alerts.md#faultcastreleasenotontrack

      # A warning goes on until the critical alert of its name takes its place.
      - alert: FaultcastReleaseNotOnTrack
        expr: |
          max by (job, project, release) (
            job_release:faultcast_release_info:held{stage=~"upcoming|overdue|shipped", verdict!~"on_track|met"}
          )
          unless on (job, project, release)
          ALERTS{alertname="FaultcastReleaseNotOnTrack", severity="critical", alertstate="firing"}
        for: 15m
        labels:
          severity: warning
        annotations: *release

      # --- Hand-written targets. A criterion's target speaks through its release.

      - record: job_target:faultcast_target_confidence_ratio:max
        expr: |
          max by (job, series, target) (faultcast_target_confidence_ratio)
          unless on (job, series) faultcast_criterion_info

      # The targets that exist. One that vanishes was removed only if every stream has an owner.
      - record: job_target:faultcast_target_confidence_ratio:held
        expr: |
          last_over_time(job_target:faultcast_target_confidence_ratio:max[5m])
          or (
            job_target:faultcast_target_confidence_ratio:held
            and on (job) min_over_time(job:faultcast_stream_owned:min[5m]) == 0
          )

      # As for releases, the latest judgement stands until the next.
      - record: job_target:faultcast_target_probability_ratio:held
        expr: |
          min by (job, series, target) (
            faultcast_target_probability_ratio
            unless ignoring (target) instance_series:faultcast_refit_due_timestamp_seconds:first
          )
          and job_target:faultcast_target_confidence_ratio:held
          or (
            job_target:faultcast_target_probability_ratio:held
            and job_target:faultcast_target_confidence_ratio:held
          )

      - record: job_target:faultcast_target_predicted_failures:held
        expr: |
          max by (job, series, target) (
            faultcast_target_predicted_failures
            unless ignoring (target) instance_series:faultcast_refit_due_timestamp_seconds:first
          )
          and job_target:faultcast_target_confidence_ratio:held
          or (
            job_target:faultcast_target_predicted_failures:held
            and job_target:faultcast_target_confidence_ratio:held
          )

      - record: job_target:faultcast_target_limit_failures:held
        expr: |
          min by (job, series, target) (faultcast_target_limit_failures)
          and job_target:faultcast_target_confidence_ratio:held
          or (
            job_target:faultcast_target_limit_failures:held
            and job_target:faultcast_target_confidence_ratio:held
          )

      - record: job_target:faultcast_target_predicted_open_bugs:held
        expr: |
          max by (job, series, target) (
            faultcast_target_predicted_open_bugs
            unless ignoring (target) instance_series:faultcast_refit_due_timestamp_seconds:first
          )
          and job_target:faultcast_target_confidence_ratio:held
          or (
            job_target:faultcast_target_predicted_open_bugs:held
            and job_target:faultcast_target_confidence_ratio:held
          )

      - record: job_target:faultcast_target_limit_open_bugs:held
        expr: |
          min by (job, series, target) (faultcast_target_limit_open_bugs)
          and job_target:faultcast_target_confidence_ratio:held
          or (
            job_target:faultcast_target_limit_open_bugs:held
            and job_target:faultcast_target_confidence_ratio:held
          )

      - record: job_target:faultcast_target_date_timestamp_seconds:held
        expr: |
          min by (job, series, target) (faultcast_target_date_timestamp_seconds)
          and job_target:faultcast_target_confidence_ratio:held
          or (
            job_target:faultcast_target_date_timestamp_seconds:held
            and job_target:faultcast_target_confidence_ratio:held
          )

      - record: job_target:faultcast_target_info:held
        expr: |
          (
            topk by (job, series, target) (
              1,
              max by (job, series, target, date, unit, url, path) (
                faultcast_target_info * on (job, instance) group_left (url) faultcast_page_info
              )
            )
            or on (job, series, target) job_target:faultcast_target_info:held
          )
          and on (job, series, target) job_target:faultcast_target_confidence_ratio:held

      - record: job_target_kind:faultcast_target_doubt_decisive:max
        expr: |
          max by (job, series, target, kind) (faultcast_target_doubt_decisive)
          unless on (job, series) faultcast_criterion_info

      # The expected rate alone is not enough: it is always above a limit of zero, even when the
      # target is very likely to be met.
      - alert: FaultcastTargetPredictedToMiss
        expr: |
          job_target:faultcast_target_predicted_failures:held
          > job_target:faultcast_target_limit_failures:held
          and job_target:faultcast_target_probability_ratio:held
          < job_target:faultcast_target_confidence_ratio:held
          unless job_target:faultcast_target_date_timestamp_seconds:held
          >= scalar(faultcast:near_timestamp_seconds)
        for: 15m
        labels:
          severity: critical
        annotations: &predicted_to_miss
          summary: >-
            {{ $own := printf "{job=%q,series=%q,target=%q}" $labels.job $labels.series $labels.target -}}
            Target {{ $labels.target }} of {{ $labels.series }}
            {{- range print "job_target:faultcast_target_info:held" $own | query }}, due on {{ .Labels.date }},{{ end }}
            is heading for {{ printf (or (and (ge $value 100.0) "%.0f") "%.3g") $value }}
            {{ range print "job_target:faultcast_target_info:held" $own | query }}{{ .Labels.unit }}
            {{- else }}failures per period{{ end }};
            its limit is {{ range print "job_target:faultcast_target_limit_failures:held" $own | query -}}
            {{ printf (or (and (ge .Value 100.0) "%.0f") "%.3g") .Value }}{{ end }}, and its chance is
            {{ range print "floor(1e-9 + 100 * job_target:faultcast_target_probability_ratio:held" $own ")" | query -}}
            {{ if .Value }}{{ .Value }}%{{ else }}under 1%{{ end }}{{ end }}.
          link: &target_link >-
            {{ range printf "job_target:faultcast_target_info:held{job=%q,series=%q,target=%q}"
            $labels.job $labels.series $labels.target | query }}{{ .Labels.url }}/{{ .Labels.path }}{{ end }}
          runbook: docs/reference/alerts.md#faultcasttargetpredictedtomiss

      - alert: FaultcastTargetPredictedToMiss
        expr: |
          job_target:faultcast_target_predicted_failures:held
          > job_target:faultcast_target_limit_failures:held
          and job_target:faultcast_target_probability_ratio:held
          < job_target:faultcast_target_confidence_ratio:held
          unless on (job, series, target)
          ALERTS{alertname="FaultcastTargetPredictedToMiss", severity="critical", alertstate="firing"}
        for: 15m
        labels:
          severity: warning
        annotations: *predicted_to_miss

      - alert: FaultcastOpenBugsPredictedToRemain
        expr: |
          job_target:faultcast_target_predicted_open_bugs:held
          > job_target:faultcast_target_limit_open_bugs:held
          and job_target:faultcast_target_probability_ratio:held
          < job_target:faultcast_target_confidence_ratio:held
          unless job_target:faultcast_target_date_timestamp_seconds:held
          >= scalar(faultcast:near_timestamp_seconds)
        for: 15m
        labels:
          severity: critical
        annotations: &predicted_to_remain
          summary: >-
            {{ $own := printf "{job=%q,series=%q,target=%q}" $labels.job $labels.series $labels.target -}}
            Target {{ $labels.target }} of {{ $labels.series }}
            {{- range print "job_target:faultcast_target_info:held" $own | query }}, due on {{ .Labels.date }},{{ end }}
            is heading for {{ printf (or (and (ge $value 100.0) "%.0f") "%.3g") $value }}
            open bugs;
            its limit is {{ range print "job_target:faultcast_target_limit_open_bugs:held" $own | query -}}
            {{ printf (or (and (ge .Value 100.0) "%.0f") "%.3g") .Value }}{{ end }}, and its chance is
            {{ range print "floor(1e-9 + 100 * job_target:faultcast_target_probability_ratio:held" $own ")" | query -}}
            {{ if .Value }}{{ .Value }}%{{ else }}under 1%{{ end }}{{ end }}.
          link: *target_link
          runbook: docs/reference/alerts.md#faultcastopenbugspredictedtoremain

      - alert: FaultcastOpenBugsPredictedToRemain
        expr: |
          job_target:faultcast_target_predicted_open_bugs:held
          > job_target:faultcast_target_limit_open_bugs:held
          and job_target:faultcast_target_probability_ratio:held
          < job_target:faultcast_target_confidence_ratio:held
          unless on (job, series, target)
          ALERTS{alertname="FaultcastOpenBugsPredictedToRemain", severity="critical", alertstate="firing"}
        for: 15m
        labels:
          severity: warning
        annotations: *predicted_to_remain

      # A cleared doubt is no longer exported, so two minutes without it resolve the alert.
      - alert: FaultcastTargetInDoubt
        expr: last_over_time(job_target_kind:faultcast_target_doubt_decisive:max[2m]) == 1
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $own := printf "{job=%q,series=%q,target=%q}" $labels.job $labels.series $labels.target -}}
            Target {{ $labels.target }} of {{ $labels.series }}
            {{- range print "job_target:faultcast_target_info:held" $own | query }}, due on {{ .Labels.date }},{{ end }}
            has {{ $value }} doubt of the kind {{ $labels.kind }} that bears on its verdict.
          link: *target_link
          runbook: docs/reference/alerts.md#faultcasttargetindoubt

      - alert: FaultcastTargetChanceTooLow
        expr: |
          job_target:faultcast_target_probability_ratio:held
          < job_target:faultcast_target_confidence_ratio:held
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $own := printf "{job=%q,series=%q,target=%q}" $labels.job $labels.series $labels.target -}}
            Target {{ $labels.target }} of {{ $labels.series }}
            {{- range print "job_target:faultcast_target_info:held" $own | query }}, due on {{ .Labels.date }},{{ end }}
            has a chance of
            {{ range print "floor(1e-9 + 100 * job_target:faultcast_target_probability_ratio:held" $own ")" | query -}}
            {{ if .Value }}{{ .Value }}%{{ else }}under 1%{{ end }}{{ end }}; it needs
            {{ range print "job_target:faultcast_target_confidence_ratio:held" $own | query -}}
            {{ .Value | humanizePercentage }}{{ end }}.
          link: *target_link
          runbook: docs/reference/alerts.md#faultcasttargetchancetoolow

      # A daemon cut off from the store says "unknown" even while another one judges the target.
      - alert: FaultcastTargetUnknown
        expr: |
          job_target:faultcast_target_confidence_ratio:held
          unless on (job, series, target) faultcast_target_verdict{verdict!="unknown"} == 1
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $own := printf "{job=%q,series=%q,target=%q}" $labels.job $labels.series $labels.target -}}
            Target {{ $labels.target }} of {{ $labels.series }}
            {{- range print "job_target:faultcast_target_info:held" $own | query }}, due on {{ .Labels.date }},{{ end }}
            cannot be judged: nothing shows that it has the {{ $value | humanizePercentage }} chance
            it needs.
          link: *target_link
          runbook: docs/reference/alerts.md#faultcasttargetunknown

  # Here too a criterion's series is left to its release.
  - name: faultcast-series
    rules:
      - record: job_series:faultcast_open_period_failures:max
        expr: |
          max by (job, series) (faultcast_open_period_failures)
          unless on (job, series) faultcast_criterion_info

      - record: job_series:faultcast_predicted_failures_upper:max
        expr: max by (job, series) (faultcast_predicted_failures_upper{level="0.9"})

      - record: job_series:faultcast_feed_stale:max
        expr: max by (job, series) (faultcast_feed_stale)

      # A new owner reports 0 until it has read the history, which is when closed_periods appears.
      - record: job_series:faultcast_sudden_silence_periods:max
        expr: |
          max by (job, series) (faultcast_sudden_silence_periods and faultcast_closed_periods)
          unless on (job, series) faultcast_criterion_info

      # 0 only when no refit is due, even if the two clocks disagree.
      - record: job_series:faultcast_refit_wait_seconds:max
        expr: |
          max by (job, series) (
            clamp_min(time() - faultcast_refit_due_timestamp_seconds, 1)
            or 0 * faultcast_refit_pending
          )
          unless on (job, series) faultcast_criterion_info

      - record: job_series:faultcast_refit_last_success_timestamp_seconds:max
        expr: max by (job, series) (faultcast_refit_last_success_timestamp_seconds)

      # The factor sets "far" for busy series, and the constant for quiet ones.
      - alert: FaultcastFailureBurst
        expr: |
          last_over_time(job_series:faultcast_open_period_failures:max[5m])
          > 1.5 * last_over_time(job_series:faultcast_predicted_failures_upper:max[5m]) + 3
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $labels.series }} has {{ printf "%.0f" $value }} failures so far this period; the
            forecast's 90% interval for the whole period ends at
            {{ range printf "last_over_time(job_series:faultcast_predicted_failures_upper:max{job=%q,series=%q}[5m])"
            $labels.job $labels.series | query }}{{ printf "%.0f" .Value }}{{ end }}.
          runbook: docs/reference/alerts.md#faultcastfailureburst

      - alert: FaultcastFeedStale
        expr: |
          last_over_time(job_series:faultcast_open_period_failures:max[5m])
          and last_over_time(job_series:faultcast_feed_stale:max[5m]) == 1
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: >-
            The feed of {{ $labels.series }} is stale: {{ printf "%.0f" $value }} failures are
            counted this period, and others may be missing.
          runbook: docs/reference/alerts.md#faultcastfeedstale

      - alert: FaultcastSuddenSilence
        expr: last_over_time(job_series:faultcast_sudden_silence_periods:max[5m]) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: >-
            Failures of {{ $labels.series }} stopped abruptly {{ printf "%.0f" $value }} periods
            ago. If its feed has died, its forecasts are too hopeful.
          runbook: docs/reference/alerts.md#faultcastsuddensilence

      # The wait itself starts again with each owner, so the hold time measures it instead.
      # A busy series always has a refit due, and is late only if none succeeds.
      - alert: FaultcastRefitStale
        expr: |
          last_over_time(job_series:faultcast_refit_wait_seconds:max[5m]) > 0
          unless changes(job_series:faultcast_refit_last_success_timestamp_seconds:max[5m]) > 0
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $labels.series }} has waited at least {{ $value | humanizeDuration }} for a refit.
          runbook: docs/reference/alerts.md#faultcastrefitstale

  - name: faultcast-intake
    rules:
      - record: job_source:faultcast_source_stale:max
        expr: max by (job, source) (faultcast_source_stale)

      - record: job_source:faultcast_source_last_success_timestamp_seconds:max
        expr: max by (job, source) (faultcast_source_last_success_timestamp_seconds)

      - record: job_stream:faultcast_stream_owned:max
        expr: max by (job, stream) (faultcast_stream_owned)

      - record: job_stream:faultcast_stream_backlog_entries:max
        expr: max by (job, stream) (faultcast_stream_backlog_entries)

      # These three are kept in the store, so unlike a counter they outlive the process.
      - record: job_stream:faultcast_stream_rejected_entries:max
        expr: max by (job, stream) (faultcast_stream_rejected_entries)

      - record: job_stream:faultcast_stream_lost_entries:max
        expr: max by (job, stream) (faultcast_stream_lost_entries)

      - record: job_stream:faultcast_stream_resets:max
        expr: max by (job, stream) (faultcast_stream_resets)

      - alert: FaultcastSourceStale
        expr: |
          (
            time() - last_over_time(job_source:faultcast_source_last_success_timestamp_seconds:max[5m])
            or 0 * last_over_time(job_source:faultcast_source_stale:max[5m])
          )
          and last_over_time(job_source:faultcast_source_stale:max[5m]) == 1
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: >-
            Source {{ $labels.source }} is stale:
            {{ if $value }}its last success was {{ $value | humanizeDuration }} ago{{ else }}it has
            never succeeded{{ end }}.
          runbook: docs/reference/alerts.md#faultcastsourcestale

      - alert: FaultcastStreamUnowned
        expr: last_over_time(job_stream:faultcast_stream_owned:max[5m]) == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: >-
            Stream {{ $labels.stream }} is consumed by 0 of
            {{ range printf "count(up{job=%q})" $labels.job | query }}{{ .Value }}{{ end }} daemons.
          runbook: docs/reference/alerts.md#faultcaststreamunowned

      - alert: FaultcastBacklogGrowing
        expr: |
          last_over_time(job_stream:faultcast_stream_backlog_entries:max[5m]) > 1000
          and delta(job_stream:faultcast_stream_backlog_entries:max[5m]) >= 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: >-
            Stream {{ $labels.stream }} has a backlog of {{ printf "%.0f" $value }} entries that
            is not shrinking.
          runbook: docs/reference/alerts.md#faultcastbackloggrowing

      - alert: FaultcastEntriesRejected
        expr: last_over_time(job_stream:faultcast_stream_rejected_entries:max[5m]) > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: >-
            Stream {{ $labels.stream }} has {{ printf "%.0f" $value }} rejected entries, which are
            not counted.{{ range printf "sum(increase(faultcast_events_total{job=%q,outcome='rejected'}[1h]))"
            $labels.job | query }} All streams had about {{ printf "%.0f" .Value }} in the last
            hour.{{ end }}
          runbook: docs/reference/alerts.md#faultcastentriesrejected

      - alert: FaultcastEntriesLost
        expr: last_over_time(job_stream:faultcast_stream_lost_entries:max[5m]) > 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: >-
            Stream {{ $labels.stream }} lost {{ printf "%.0f" $value }} entries before they were
            read.
          runbook: docs/reference/alerts.md#faultcastentrieslost

      - alert: FaultcastStreamDeleted
        expr: last_over_time(job_stream:faultcast_stream_resets:max[5m]) > 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: >-
            Stream {{ $labels.stream }} was deleted {{ printf "%.0f" $value }} time(s), with any
            entries not yet read.
          runbook: docs/reference/alerts.md#faultcaststreamdeleted

  - name: faultcast-daemons
    rules:
      - alert: FaultcastDown
        expr: |
          (count by (job) (up{job=~"faultcast.*"}) unless on (job) up{job=~"faultcast.*"} == 1)
          or 0 * absent(up{job=~"faultcast.*"})
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: Prometheus reaches 0 of {{ $value }} faultcast daemons.
          runbook: docs/reference/alerts.md#faultcastdown

      - alert: FaultcastDaemonDown
        expr: |
          (up{job=~"faultcast.*"} == 0)
          + on (job) group_left () (sum by (job) (up{job=~"faultcast.*"}) > 0)
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: The daemon at {{ $labels.instance }} is down; {{ $value }} still up.
          runbook: docs/reference/alerts.md#faultcastdaemondown

      - alert: FaultcastConfigInvalid
        expr: count by (job) (last_over_time(faultcast_config_valid[1m]) == 0)
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: The config file of {{ $value }} daemon(s) is invalid, and is not in force.
          runbook: docs/reference/alerts.md#faultcastconfiginvalid

      - alert: FaultcastStoreUnreachable
        expr: count by (job) (last_over_time(faultcast_store_up[1m]) == 0)
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: The store is unreachable, or refuses writes, for {{ $value }} daemon(s).
          runbook: docs/reference/alerts.md#faultcaststoreunreachable

      - alert: FaultcastStoreNotDurable
        expr: count by (job) (last_over_time(faultcast_store_durable[5m]) == 0)
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: The store can lose failures in a restart or by eviction, say {{ $value }} daemon(s).
          runbook: docs/reference/alerts.md#faultcaststorenotdurable

      # The hold time is longer than the window, so one failure is not enough.
      - alert: FaultcastRefitsFailing
        expr: sum by (job) (increase(faultcast_refits_total{outcome!="success"}[10m])) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: About {{ printf "%.0f" $value }} refits failed in the last 10 minutes.
          runbook: docs/reference/alerts.md#faultcastrefitsfailing

      # A failed message is tried again at least every five minutes.
      - alert: FaultcastMessagesFailing
        expr: sum by (job) (increase(faultcast_notifications_total{outcome="failed"}[10m])) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: About {{ printf "%.0f" $value }} tries to send a message failed in the last 10 minutes.
          runbook: docs/reference/alerts.md#faultcastmessagesfailing

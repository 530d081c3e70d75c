# Run with: promtool test rules tests/deploy/alert_cases.yml
# There are four samples to the minute. test_alert_rules.py runs every case a second time, with
# the series that name no instance handed from one daemon to another each minute.
rule_files:
  - ../../deploy/prometheus/rules.yml
# The longest that the manual allows.
evaluation_interval: 30s

tests:
  - name: a release at risk has one alert, a warning until its date is near, and its criteria have none
    interval: 15s
    input_series:
      - {series: 'faultcast_page_info{job="faultcast",url="https://fc.example.com"}', values: "1x160"}
      - {series: 'faultcast_release_info{job="faultcast",project="shop",release="4.0",stage="upcoming",date="1970-01-08",weakest="blockers",series="shop@4.0:blockers",path="releases/shop/4.0"}', values: "1x160"}
      - {series: 'faultcast_release_verdict{job="faultcast",project="shop",release="4.0",verdict="at_risk"}', values: "1x151 0x8"}
      - {series: 'faultcast_release_verdict{job="faultcast",project="shop",release="4.0",verdict="on_track"}', values: "0x151 1x8"}
      - {series: 'faultcast_release_due_timestamp_seconds{job="faultcast",project="shop",release="4.0"}', values: "606000x160"}
      - {series: 'faultcast_release_probability_ratio{job="faultcast",project="shop",release="4.0"}', values: "0.3567x160"}
      - {series: 'faultcast_criterion_info{job="faultcast",series="shop@4.0:blockers",project="shop",release="4.0",criterion="blockers"}', values: "1x160"}
      - {series: 'faultcast_target_info{job="faultcast",series="shop@4.0:blockers",target="4.0",date="1970-01-08",unit="open bugs",path="x"}', values: "1x160"}
      - {series: 'faultcast_target_confidence_ratio{job="faultcast",series="shop@4.0:blockers",target="4.0"}', values: "0.8x160"}
      - {series: 'faultcast_target_probability_ratio{job="faultcast",series="shop@4.0:blockers",target="4.0"}', values: "0.3567x160"}
      - {series: 'faultcast_target_predicted_open_bugs{job="faultcast",series="shop@4.0:blockers",target="4.0"}', values: "12.612x160"}
      - {series: 'faultcast_target_limit_open_bugs{job="faultcast",series="shop@4.0:blockers",target="4.0"}', values: "0x160"}
      - {series: 'faultcast_criterion_info{job="faultcast",series="shop@4.0:calm",project="shop",release="4.0",criterion="calm"}', values: "1x160"}
      - {series: 'faultcast_target_confidence_ratio{job="faultcast",series="shop@4.0:calm",target="4.0"}', values: "0.8x160"}
      - {series: 'faultcast_target_probability_ratio{job="faultcast",series="shop@4.0:calm",target="4.0"}', values: "0.5x160"}
      - {series: 'faultcast_target_predicted_failures{job="faultcast",series="shop@4.0:calm",target="4.0"}', values: "9x160"}
      - {series: 'faultcast_target_limit_failures{job="faultcast",series="shop@4.0:calm",target="4.0"}', values: "8x160"}
      - {series: 'faultcast_target_doubt_decisive{job="faultcast",series="shop@4.0:calm",target="4.0",kind="surge"}', values: "1x160"}
      - {series: 'faultcast_open_period_failures{job="faultcast",series="shop@4.0:calm"}', values: "90x160"}
      - {series: 'faultcast_predicted_failures_upper{job="faultcast",series="shop@4.0:calm",level="0.9"}', values: "9x160"}
      - {series: 'faultcast_feed_stale{job="faultcast",series="shop@4.0:calm"}', values: "1x160"}
      - {series: 'faultcast_sudden_silence_periods{job="faultcast",series="shop@4.0:calm"}', values: "4x160"}
      - {series: 'faultcast_closed_periods{job="faultcast",series="shop@4.0:calm"}', values: "30x160"}
      - {series: 'faultcast_refit_pending{job="faultcast",series="shop@4.0:calm"}', values: "1x160"}
      - {series: 'faultcast_refit_due_timestamp_seconds{job="faultcast",series="shop@4.0:calm"}', values: "-600x160"}
    alert_rule_test:
      - {eval_time: 14m, alertname: FaultcastReleaseNotOnTrack}
      - eval_time: 16m
        alertname: FaultcastReleaseNotOnTrack
        exp_alerts:
          - exp_labels: {severity: warning, job: faultcast, project: shop, release: "4.0"}
            exp_annotations:
              summary: "shop@4.0, due on 1970-01-08, is at risk. Its weakest criterion is blockers, with a chance of 35% where 80% is required; 12.6 open bugs are predicted."
              link: https://fc.example.com/releases/shop/4.0
              runbook: docs/reference/alerts.md#faultcastreleasenotontrack
      - eval_time: 35m
        alertname: FaultcastReleaseNotOnTrack
        exp_alerts:
          - exp_labels: {severity: warning, job: faultcast, project: shop, release: "4.0"}
            exp_annotations:
              summary: "shop@4.0, due on 1970-01-08, is at risk. Its weakest criterion is blockers, with a chance of 35% where 80% is required; 12.6 open bugs are predicted."
              link: https://fc.example.com/releases/shop/4.0
              runbook: docs/reference/alerts.md#faultcastreleasenotontrack
      - eval_time: 35m30s
        alertname: FaultcastReleaseNotOnTrack
        exp_alerts:
          - exp_labels: {severity: critical, job: faultcast, project: shop, release: "4.0"}
            exp_annotations:
              summary: "shop@4.0, due on 1970-01-08, is at risk. Its weakest criterion is blockers, with a chance of 35% where 80% is required; 12.6 open bugs are predicted."
              link: https://fc.example.com/releases/shop/4.0
              runbook: docs/reference/alerts.md#faultcastreleasenotontrack
      - {eval_time: 40m, alertname: FaultcastReleaseNotOnTrack}
      - {eval_time: 36m, alertname: FaultcastTargetPredictedToMiss}
      - {eval_time: 36m, alertname: FaultcastOpenBugsPredictedToRemain}
      - {eval_time: 36m, alertname: FaultcastTargetChanceTooLow}
      - {eval_time: 36m, alertname: FaultcastTargetUnknown}
      - {eval_time: 36m, alertname: FaultcastTargetInDoubt}
      - {eval_time: 36m, alertname: FaultcastFailureBurst}
      - {eval_time: 36m, alertname: FaultcastFeedStale}
      - {eval_time: 36m, alertname: FaultcastSuddenSilence}
      - {eval_time: 36m, alertname: FaultcastRefitStale}

  - name: only a live release alerts, and one that has shipped is never critical
    interval: 15s
    input_series:
      - {series: 'faultcast_page_info{job="faultcast",url="https://fc.example.com"}', values: "1x80"}
      - {series: 'faultcast_release_info{job="faultcast",project="shop",release="1.0",stage="abandoned",date="1970-01-01",weakest="blockers",series="shop@1.0:blockers",path="releases/shop/1.0"}', values: "1x80"}
      - {series: 'faultcast_release_verdict{job="faultcast",project="shop",release="1.0",verdict="missed"}', values: "1x80"}
      - {series: 'faultcast_release_due_timestamp_seconds{job="faultcast",project="shop",release="1.0"}', values: "0x80"}
      - {series: 'faultcast_release_info{job="faultcast",project="shop",release="2.0",stage="shipped",date="1970-01-01",weakest="blockers",series="shop@2.0:blockers",path="releases/shop/2.0"}', values: "1x80"}
      - {series: 'faultcast_release_verdict{job="faultcast",project="shop",release="2.0",verdict="missed"}', values: "1x80"}
      - {series: 'faultcast_release_due_timestamp_seconds{job="faultcast",project="shop",release="2.0"}', values: "0x80"}
      - {series: 'faultcast_release_info{job="faultcast",project="shop",release="3.0",stage="overdue",date="1970-01-01",weakest="blockers",series="shop@3.0:blockers",path="releases/shop/3.0"}', values: "1x80"}
      - {series: 'faultcast_release_verdict{job="faultcast",project="shop",release="3.0",verdict="unknown"}', values: "1x80"}
      - {series: 'faultcast_release_due_timestamp_seconds{job="faultcast",project="shop",release="3.0"}', values: "0x80"}
      - {series: 'faultcast_release_info{job="faultcast",project="shop",release="5.0",stage="undated",date="1970-01-01",weakest="blockers",series="shop@5.0:blockers",path="releases/shop/5.0"}', values: "1x80"}
      - {series: 'faultcast_release_verdict{job="faultcast",project="shop",release="5.0",verdict="at_risk"}', values: "1x80"}
    alert_rule_test:
      - eval_time: 16m
        alertname: FaultcastReleaseNotOnTrack
        exp_alerts:
          - exp_labels: {severity: warning, job: faultcast, project: shop, release: "2.0"}
            exp_annotations:
              summary: "shop@2.0, shipped on 1970-01-01, misses a criterion. Its weakest criterion is blockers."
              link: https://fc.example.com/releases/shop/2.0
              runbook: docs/reference/alerts.md#faultcastreleasenotontrack
          - exp_labels: {severity: critical, job: faultcast, project: shop, release: "3.0"}
            exp_annotations:
              summary: "shop@3.0, due on 1970-01-01, cannot be judged. Its weakest criterion is blockers."
              link: https://fc.example.com/releases/shop/3.0
              runbook: docs/reference/alerts.md#faultcastreleasenotontrack

  - name: a release's alert outlasts a change of its weakest criterion and the daemon's death, but not the release
    interval: 15s
    input_series:
      - {series: 'up{job="faultcast",instance="a"}', values: "1x79 0x39 1x60"}
      - {series: 'faultcast_stream_owned{job="faultcast",instance="a",stream="events"}', values: "1x79 stale _x39 1x60"}
      - {series: 'faultcast_page_info{job="faultcast",url="https://fc.example.com"}', values: "1x79 stale"}
      - {series: 'faultcast_release_info{job="faultcast",project="shop",release="4.0",stage="upcoming",date="1970-01-08",weakest="blockers",series="shop@4.0:blockers",path="releases/shop/4.0"}', values: "1x39 stale"}
      - {series: 'faultcast_release_info{job="faultcast",project="shop",release="4.0",stage="upcoming",date="1970-01-08",weakest="calm",series="shop@4.0:calm",path="releases/shop/4.0"}', values: "_x40 1x39 stale"}
      - {series: 'faultcast_release_verdict{job="faultcast",project="shop",release="4.0",verdict="at_risk"}', values: "1x79 stale"}
      - {series: 'faultcast_release_due_timestamp_seconds{job="faultcast",project="shop",release="4.0"}', values: "9000000x79 stale"}
      - {series: 'faultcast_release_probability_ratio{job="faultcast",project="shop",release="4.0"}', values: "0.004x79 stale"}
    alert_rule_test:
      - eval_time: 16m
        alertname: FaultcastReleaseNotOnTrack
        exp_alerts:
          - exp_labels: {severity: warning, job: faultcast, project: shop, release: "4.0"}
            exp_annotations:
              summary: "shop@4.0, due on 1970-01-08, is at risk. Its weakest criterion is calm, with a chance of under 1%."
              link: https://fc.example.com/releases/shop/4.0
              runbook: docs/reference/alerts.md#faultcastreleasenotontrack
      - eval_time: 29m
        alertname: FaultcastReleaseNotOnTrack
        exp_alerts:
          - exp_labels: {severity: warning, job: faultcast, project: shop, release: "4.0"}
            exp_annotations:
              summary: "shop@4.0, due on 1970-01-08, is at risk. Its weakest criterion is calm, with a chance of under 1%."
              link: https://fc.example.com/releases/shop/4.0
              runbook: docs/reference/alerts.md#faultcastreleasenotontrack
      - {eval_time: 40m, alertname: FaultcastReleaseNotOnTrack}

  - name: a target on failures is a warning until its date is near, and gives its date, chance and link
    interval: 15s
    input_series:
      - {series: 'faultcast_page_info{job="faultcast",url="https://fc.example.com"}', values: "1x150"}
      - {series: 'faultcast_target_info{job="faultcast",series="shop",target="4.0",date="1970-01-08",unit="failures per week",path="series/shop"}', values: "1x150"}
      - {series: 'faultcast_target_date_timestamp_seconds{job="faultcast",series="shop",target="4.0"}', values: "606000x150"}
      - {series: 'faultcast_target_confidence_ratio{job="faultcast",series="shop",target="4.0"}', values: "0.8x150"}
      - {series: 'faultcast_target_probability_ratio{job="faultcast",series="shop",target="4.0"}', values: "0.3567x150"}
      - {series: 'faultcast_target_predicted_failures{job="faultcast",series="shop",target="4.0"}', values: "12.612x150"}
      - {series: 'faultcast_target_limit_failures{job="faultcast",series="shop",target="4.0"}', values: "2x150"}
    alert_rule_test:
      - eval_time: 35m
        alertname: FaultcastTargetPredictedToMiss
        exp_alerts:
          - exp_labels: {severity: warning, job: faultcast, series: shop, target: "4.0"}
            exp_annotations:
              summary: Target 4.0 of shop, due on 1970-01-08, is heading for 12.6 failures per week; its limit is 2, and its chance is 35%.
              link: https://fc.example.com/series/shop
              runbook: docs/reference/alerts.md#faultcasttargetpredictedtomiss
      - eval_time: 35m30s
        alertname: FaultcastTargetPredictedToMiss
        exp_alerts:
          - exp_labels: {severity: critical, job: faultcast, series: shop, target: "4.0"}
            exp_annotations:
              summary: Target 4.0 of shop, due on 1970-01-08, is heading for 12.6 failures per week; its limit is 2, and its chance is 35%.
              link: https://fc.example.com/series/shop
              runbook: docs/reference/alerts.md#faultcasttargetpredictedtomiss

  - name: a target on open bugs is a warning until its date is near, and gives its date, chance and link
    interval: 15s
    input_series:
      - {series: 'faultcast_page_info{job="faultcast",url="https://fc.example.com"}', values: "1x150"}
      - {series: 'faultcast_target_info{job="faultcast",series="shop",target="4.0",date="1970-01-08",unit="open bugs",path="series/shop"}', values: "1x150"}
      - {series: 'faultcast_target_date_timestamp_seconds{job="faultcast",series="shop",target="4.0"}', values: "606000x150"}
      - {series: 'faultcast_target_confidence_ratio{job="faultcast",series="shop",target="4.0"}', values: "0.8x150"}
      - {series: 'faultcast_target_probability_ratio{job="faultcast",series="shop",target="4.0"}', values: "0.3567x150"}
      - {series: 'faultcast_target_predicted_open_bugs{job="faultcast",series="shop",target="4.0"}', values: "1234.5678x150"}
      - {series: 'faultcast_target_limit_open_bugs{job="faultcast",series="shop",target="4.0"}', values: "2x150"}
    alert_rule_test:
      - eval_time: 35m
        alertname: FaultcastOpenBugsPredictedToRemain
        exp_alerts:
          - exp_labels: {severity: warning, job: faultcast, series: shop, target: "4.0"}
            exp_annotations:
              summary: Target 4.0 of shop, due on 1970-01-08, is heading for 1235 open bugs; its limit is 2, and its chance is 35%.
              link: https://fc.example.com/series/shop
              runbook: docs/reference/alerts.md#faultcastopenbugspredictedtoremain
      - eval_time: 35m30s
        alertname: FaultcastOpenBugsPredictedToRemain
        exp_alerts:
          - exp_labels: {severity: critical, job: faultcast, series: shop, target: "4.0"}
            exp_annotations:
              summary: Target 4.0 of shop, due on 1970-01-08, is heading for 1235 open bugs; its limit is 2, and its chance is 35%.
              link: https://fc.example.com/series/shop
              runbook: docs/reference/alerts.md#faultcastopenbugspredictedtoremain

  - name: messages that keep failing alert, and one failed try does not
    interval: 15s
    input_series:
      - {series: 'faultcast_notifications_total{job="faultcast",instance="a",outcome="failed"}', values: "0+0.05x120"}
      - {series: 'faultcast_notifications_total{job="faultcast-once",instance="b",outcome="failed"}', values: "0x3 1x116"}
    alert_rule_test:
      - {eval_time: 14m, alertname: FaultcastMessagesFailing}
      - eval_time: 20m
        alertname: FaultcastMessagesFailing
        exp_alerts:
          - exp_labels: {severity: warning, job: faultcast}
            exp_annotations:
              summary: About 2 tries to send a message failed in the last 10 minutes.
              runbook: docs/reference/alerts.md#faultcastmessagesfailing

  - name: a target predicted to miss alerts after the hold time, until it recovers
    interval: 15s
    input_series:
      - {series: 'faultcast_target_confidence_ratio{job="faultcast",series="shop",target="4.0"}', values: "0.8x100"}
      - {series: 'faultcast_target_limit_failures{job="faultcast",series="shop",target="4.0"}', values: "2x100"}
      - {series: 'faultcast_target_predicted_failures{job="faultcast",series="shop",target="4.0"}', values: "3.25x79 2x20"}
      - {series: 'faultcast_target_probability_ratio{job="faultcast",series="shop",target="4.0"}', values: "0.35x79 0.8x20"}
    alert_rule_test:
      - {eval_time: 14m, alertname: FaultcastTargetPredictedToMiss}
      - {eval_time: 14m, alertname: FaultcastTargetChanceTooLow}
      - eval_time: 15m
        alertname: FaultcastTargetPredictedToMiss
        exp_alerts: &predicted_to_miss
          - exp_labels: {severity: critical, job: faultcast, series: shop, target: "4.0"}
            exp_annotations:
              summary: Target 4.0 of shop is heading for 3.25 failures per period; its limit is 2, and its chance is 35%.
              link: ""
              runbook: docs/reference/alerts.md#faultcasttargetpredictedtomiss
      - eval_time: 15m
        alertname: FaultcastTargetChanceTooLow
        exp_alerts: &chance_too_low
          - exp_labels: {severity: warning, job: faultcast, series: shop, target: "4.0"}
            exp_annotations:
              summary: Target 4.0 of shop has a chance of 35%; it needs 80%.
              link: ""
              runbook: docs/reference/alerts.md#faultcasttargetchancetoolow
      - {eval_time: 20m, alertname: FaultcastTargetPredictedToMiss}
      - {eval_time: 20m, alertname: FaultcastTargetChanceTooLow}

  - name: a target on track is quiet, even if a daemon without the store calls it unknown
    interval: 15s
    input_series:
      - {series: 'faultcast_target_confidence_ratio{job="faultcast",series="shop",target="4.0"}', values: "0.8x80"}
      - {series: 'faultcast_target_limit_failures{job="faultcast",series="shop",target="4.0"}', values: "2x80"}
      - {series: 'faultcast_target_predicted_failures{job="faultcast",series="shop",target="4.0"}', values: "1x80"}
      - {series: 'faultcast_target_probability_ratio{job="faultcast",series="shop",target="4.0"}', values: "0.9x80"}
      - {series: 'faultcast_target_verdict{job="faultcast",series="shop",target="4.0",verdict="on_track"}', values: "1x80"}
      - {series: 'faultcast_target_confidence_ratio{job="faultcast",instance="c",series="shop",target="4.0"}', values: "0.8x80"}
      - {series: 'faultcast_target_verdict{job="faultcast",instance="c",series="shop",target="4.0",verdict="on_track"}', values: "0x80"}
      - {series: 'faultcast_target_verdict{job="faultcast",instance="c",series="shop",target="4.0",verdict="unknown"}', values: "1x80"}
    alert_rule_test:
      - {eval_time: 20m, alertname: FaultcastTargetPredictedToMiss}
      - {eval_time: 20m, alertname: FaultcastTargetChanceTooLow}
      - {eval_time: 20m, alertname: FaultcastTargetUnknown}

  - name: a target of no failures expects more than its limit, and alerts only once it is at risk
    interval: 15s
    input_series:
      - {series: 'faultcast_target_confidence_ratio{job="faultcast",series="shop",target="4.0"}', values: "0.8x240"}
      - {series: 'faultcast_target_limit_failures{job="faultcast",series="shop",target="4.0"}', values: "0x240"}
      - {series: 'faultcast_target_predicted_failures{job="faultcast",series="shop",target="4.0"}', values: "0.008x79 0.06x79 0.25x70 0.008x9"}
      - {series: 'faultcast_target_probability_ratio{job="faultcast",series="shop",target="4.0"}', values: "0.97x79 0.8x79 0.4x70 0.97x9"}
    alert_rule_test:
      - {eval_time: 19m, alertname: FaultcastTargetPredictedToMiss}
      - {eval_time: 39m, alertname: FaultcastTargetPredictedToMiss}
      - {eval_time: 54m, alertname: FaultcastTargetPredictedToMiss}
      - eval_time: 56m
        alertname: FaultcastTargetPredictedToMiss
        exp_alerts:
          - exp_labels: {severity: critical, job: faultcast, series: shop, target: "4.0"}
            exp_annotations:
              summary: Target 4.0 of shop is heading for 0.25 failures per period; its limit is 0, and its chance is 40%.
              link: ""
              runbook: docs/reference/alerts.md#faultcasttargetpredictedtomiss
      - {eval_time: 59m, alertname: FaultcastTargetPredictedToMiss}

  - name: a target at risk whose expected failures are within its limit only warns
    interval: 15s
    input_series:
      - {series: 'faultcast_target_confidence_ratio{job="faultcast",series="shop",target="4.0"}', values: "0.8x80"}
      - {series: 'faultcast_target_limit_failures{job="faultcast",series="shop",target="4.0"}', values: "2x80"}
      - {series: 'faultcast_target_predicted_failures{job="faultcast",series="shop",target="4.0"}', values: "2x80"}
      - {series: 'faultcast_target_probability_ratio{job="faultcast",series="shop",target="4.0"}', values: "0.35x80"}
    alert_rule_test:
      - {eval_time: 19m, alertname: FaultcastTargetPredictedToMiss}
      - {eval_time: 19m, alertname: FaultcastTargetChanceTooLow, exp_alerts: *chance_too_low}

  - name: a target at risk that turns unknown keeps its alerts and gains one
    interval: 15s
    input_series:
      - {series: 'faultcast_target_confidence_ratio{job="faultcast",series="shop",target="4.0"}', values: "0.8x160"}
      - {series: 'faultcast_target_limit_failures{job="faultcast",series="shop",target="4.0"}', values: "2x160"}
      - {series: 'faultcast_target_predicted_failures{job="faultcast",series="shop",target="4.0"}', values: "3.25x79 stale"}
      - {series: 'faultcast_target_probability_ratio{job="faultcast",series="shop",target="4.0"}', values: "0.35x79 stale"}
      - {series: 'faultcast_target_verdict{job="faultcast",series="shop",target="4.0",verdict="at_risk"}', values: "1x79 0x80"}
      - {series: 'faultcast_target_verdict{job="faultcast",series="shop",target="4.0",verdict="unknown"}', values: "0x79 1x80"}
    alert_rule_test:
      - {eval_time: 34m, alertname: FaultcastTargetUnknown}
      - eval_time: 35m
        alertname: FaultcastTargetUnknown
        exp_alerts: &unknown
          - exp_labels: {severity: warning, job: faultcast, series: shop, target: "4.0"}
            exp_annotations:
              summary: "Target 4.0 of shop cannot be judged: nothing shows that it has the 80% chance it needs."
              link: ""
              runbook: docs/reference/alerts.md#faultcasttargetunknown
      - {eval_time: 40m, alertname: FaultcastTargetPredictedToMiss, exp_alerts: *predicted_to_miss}
      - {eval_time: 40m, alertname: FaultcastTargetChanceTooLow, exp_alerts: *chance_too_low}

  - name: a new owner's judgement counts after its first refit, or after a minute without one
    interval: 15s
    input_series:
      - {series: 'faultcast_target_confidence_ratio{job="faultcast",series="shop",target="4.0"}', values: "0.8x80"}
      - {series: 'faultcast_target_probability_ratio{job="faultcast",instance="a",series="shop",target="4.0"}', values: "0.35x63 stale"}
      - {series: 'faultcast_target_probability_ratio{job="faultcast",instance="b",series="shop",target="4.0"}', values: "_x64 0.85x16"}
      - {series: 'faultcast_refit_due_timestamp_seconds{job="faultcast",instance="b",series="shop"}', values: "_x64 955x16"}
    alert_rule_test:
      - {eval_time: 16m30s, alertname: FaultcastTargetChanceTooLow, exp_alerts: *chance_too_low}
      - {eval_time: 17m, alertname: FaultcastTargetChanceTooLow}

  - name: the death of the only daemon resolves no target's alert
    interval: 15s
    input_series:
      - {series: 'up{job="faultcast",instance="a"}', values: "1x79 0x80"}
      - {series: 'faultcast_stream_owned{job="faultcast",instance="a",stream="events"}', values: "1x79 stale"}
      - {series: 'faultcast_target_confidence_ratio{job="faultcast",series="shop",target="4.0"}', values: "0.8x79 stale"}
      - {series: 'faultcast_target_limit_failures{job="faultcast",series="shop",target="4.0"}', values: "2x79 stale"}
      - {series: 'faultcast_target_predicted_failures{job="faultcast",series="shop",target="4.0"}', values: "3.25x79 stale"}
      - {series: 'faultcast_target_probability_ratio{job="faultcast",series="shop",target="4.0"}', values: "0.35x79 stale"}
      - {series: 'faultcast_target_verdict{job="faultcast",series="shop",target="4.0",verdict="at_risk"}', values: "1x79 stale"}
    alert_rule_test:
      - {eval_time: 21m, alertname: FaultcastDown}
      - eval_time: 22m
        alertname: FaultcastDown
        exp_alerts:
          - exp_labels: {severity: critical, job: faultcast}
            exp_annotations:
              summary: Prometheus reaches 0 of 1 faultcast daemons.
              runbook: docs/reference/alerts.md#faultcastdown
      - {eval_time: 40m, alertname: FaultcastDaemonDown}
      - {eval_time: 40m, alertname: FaultcastTargetPredictedToMiss, exp_alerts: *predicted_to_miss}
      - {eval_time: 40m, alertname: FaultcastTargetChanceTooLow, exp_alerts: *chance_too_low}
      - {eval_time: 40m, alertname: FaultcastTargetUnknown, exp_alerts: *unknown}

  - name: a target removed from the config stops alerting, and a later outage does not revive it
    interval: 15s
    input_series:
      - {series: 'up{job="faultcast",instance="a"}', values: "1x119 0x80"}
      - {series: 'faultcast_stream_owned{job="faultcast",instance="a",stream="events"}', values: "1x119 stale"}
      - {series: 'faultcast_target_confidence_ratio{job="faultcast",series="shop",target="4.0"}', values: "0.8x79 stale"}
      - {series: 'faultcast_target_probability_ratio{job="faultcast",series="shop",target="4.0"}', values: "0.35x79 stale"}
      - {series: 'faultcast_target_verdict{job="faultcast",series="shop",target="4.0",verdict="at_risk"}', values: "1x79 stale"}
    alert_rule_test:
      - {eval_time: 19m, alertname: FaultcastTargetChanceTooLow, exp_alerts: *chance_too_low}
      - {eval_time: 26m, alertname: FaultcastTargetChanceTooLow}
      - {eval_time: 50m, alertname: FaultcastTargetChanceTooLow}
      - {eval_time: 50m, alertname: FaultcastTargetUnknown}

  - name: a burst alerts until its period closes, whatever the series is called
    interval: 15s
    input_series:
      - {series: 'faultcast_open_period_failures{job="faultcast",series="a \"b\" \\c"}', values: "13x39 0x20"}
      - {series: 'faultcast_predicted_failures_upper{job="faultcast",series="a \"b\" \\c",level="0.9"}', values: "6x60"}
      - {series: 'faultcast_open_period_failures{job="faultcast",series="a little above"}', values: "12x60"}
      - {series: 'faultcast_predicted_failures_upper{job="faultcast",series="a little above",level="0.9"}', values: "6x60"}
      - {series: 'faultcast_predicted_failures_upper{job="faultcast",series="a little above",level="0.5"}', values: "3x60"}
    alert_rule_test:
      - {eval_time: 4m, alertname: FaultcastFailureBurst}
      - eval_time: 5m
        alertname: FaultcastFailureBurst
        exp_alerts:
          - exp_labels: {severity: warning, job: faultcast, series: a "b" \c}
            exp_annotations:
              summary: a "b" \c has 13 failures so far this period; the forecast's 90% interval for the whole period ends at 6.
              runbook: docs/reference/alerts.md#faultcastfailureburst
      - {eval_time: 10m, alertname: FaultcastFailureBurst}

  - name: stale feeds and sources alert until they recover
    interval: 15s
    input_series:
      - {series: 'faultcast_feed_stale{job="faultcast",series="shop"}', values: "1x79 0x20"}
      - {series: 'faultcast_open_period_failures{job="faultcast",series="shop"}', values: "0x100"}
      - {series: 'faultcast_source_stale{job="faultcast",source="jira"}', values: "1x79 0x20"}
      - {series: 'faultcast_source_last_success_timestamp_seconds{job="faultcast",source="jira"}', values: "0x79 1200x20"}
      - {series: 'faultcast_source_stale{job="faultcast",source="new"}', values: "1x79 0x20"}
    alert_rule_test:
      - eval_time: 15m
        alertname: FaultcastFeedStale
        exp_alerts:
          - exp_labels: {severity: warning, job: faultcast, series: shop}
            exp_annotations:
              summary: "The feed of shop is stale: 0 failures are counted this period, and others may be missing."
              runbook: docs/reference/alerts.md#faultcastfeedstale
      - eval_time: 15m
        alertname: FaultcastSourceStale
        exp_alerts:
          - exp_labels: {severity: warning, job: faultcast, source: jira}
            exp_annotations:
              summary: "Source jira is stale: its last success was 15m 0s ago."
              runbook: docs/reference/alerts.md#faultcastsourcestale
          - exp_labels: {severity: warning, job: faultcast, source: new}
            exp_annotations:
              summary: "Source new is stale: it has never succeeded."
              runbook: docs/reference/alerts.md#faultcastsourcestale
      - {eval_time: 20m, alertname: FaultcastFeedStale}
      - {eval_time: 20m, alertname: FaultcastSourceStale}

  - name: sudden silence alerts, through the 0 of an owner that has not read the history yet
    interval: 15s
    input_series:
      - {series: 'faultcast_sudden_silence_periods{job="faultcast",series="shop"}', values: "4x19 0x3 4x55 0x20"}
      - {series: 'faultcast_closed_periods{job="faultcast",series="shop"}', values: "30x19 stale _ _ _ 30x76"}
    alert_rule_test:
      - eval_time: 15m
        alertname: FaultcastSuddenSilence
        exp_alerts:
          - exp_labels: {severity: warning, job: faultcast, series: shop}
            exp_annotations:
              summary: Failures of shop stopped abruptly 4 periods ago. If its feed has died, its forecasts are too hopeful.
              runbook: docs/reference/alerts.md#faultcastsuddensilence
      - {eval_time: 20m, alertname: FaultcastSuddenSilence}

  - name: a doubt alerts while it bears on the verdict, and one that is only listed never does
    interval: 15s
    input_series:
      - {series: 'faultcast_target_doubt_decisive{job="faultcast",series="shop",target="4.0",kind="surge"}', values: "1x79 stale"}
      - {series: 'faultcast_target_doubt_decisive{job="faultcast",series="shop",target="4.0",kind="unlabelled"}', values: "0x120"}
    alert_rule_test:
      - {eval_time: 14m, alertname: FaultcastTargetInDoubt}
      - eval_time: 16m
        alertname: FaultcastTargetInDoubt
        exp_alerts:
          - exp_labels: {severity: warning, job: faultcast, series: shop, target: "4.0", kind: surge}
            exp_annotations:
              summary: Target 4.0 of shop has 1 doubt of the kind surge that bears on its verdict.
              link: ""
              runbook: docs/reference/alerts.md#faultcasttargetindoubt
      - {eval_time: 23m, alertname: FaultcastTargetInDoubt}

  - name: open bugs above their limit are critical only while the target is at risk
    interval: 15s
    input_series:
      - {series: 'faultcast_target_confidence_ratio{job="faultcast",series="shop",target="4.0"}', values: "0.8x120"}
      - {series: 'faultcast_target_limit_open_bugs{job="faultcast",series="shop",target="4.0"}', values: "0x120"}
      - {series: 'faultcast_target_predicted_open_bugs{job="faultcast",series="shop",target="4.0"}', values: "12x79 0.1x40"}
      - {series: 'faultcast_target_probability_ratio{job="faultcast",series="shop",target="4.0"}', values: "0.01x79 0.9x40"}
    alert_rule_test:
      - eval_time: 16m
        alertname: FaultcastOpenBugsPredictedToRemain
        exp_alerts:
          - exp_labels: {severity: critical, job: faultcast, series: shop, target: "4.0"}
            exp_annotations:
              summary: Target 4.0 of shop is heading for 12 open bugs; its limit is 0, and its chance is 1%.
              link: ""
              runbook: docs/reference/alerts.md#faultcastopenbugspredictedtoremain
      - {eval_time: 23m, alertname: FaultcastOpenBugsPredictedToRemain}

  - name: a config that stays invalid alerts until it is mended
    interval: 15s
    input_series:
      - {series: 'faultcast_config_valid{job="faultcast",instance="a"}', values: "0x39 1x20"}
    alert_rule_test:
      - eval_time: 6m
        alertname: FaultcastConfigInvalid
        exp_alerts:
          - exp_labels: {severity: warning, job: faultcast}
            exp_annotations:
              summary: The config file of 1 daemon(s) is invalid, and is not in force.
              runbook: docs/reference/alerts.md#faultcastconfiginvalid
      - {eval_time: 11m, alertname: FaultcastConfigInvalid}

  - name: a refit that never succeeds alerts although a new owner restarts the wait; busy and idle series do not
    interval: 15s
    input_series:
      - {series: 'faultcast_refit_pending{job="faultcast",series="stuck"}', values: "1x127 0x12"}
      - {series: 'faultcast_refit_due_timestamp_seconds{job="faultcast",series="stuck"}', values: "0x79 1200x47 stale"}
      - {series: 'faultcast_refit_pending{job="faultcast",series="busy"}', values: "1x140"}
      - {series: 'faultcast_refit_due_timestamp_seconds{job="faultcast",series="busy"}', values: "0+15x140"}
      - {series: 'faultcast_refit_last_success_timestamp_seconds{job="faultcast",series="busy"}', values: "0+15x140"}
      - {series: 'faultcast_refit_pending{job="faultcast",series="idle"}', values: "0x140"}
      - {series: 'faultcast_refit_last_success_timestamp_seconds{job="faultcast",series="idle"}', values: "0x140"}
    alert_rule_test:
      - eval_time: 31m
        alertname: FaultcastRefitStale
        exp_alerts:
          - exp_labels: {severity: warning, job: faultcast, series: stuck}
            exp_annotations:
              summary: stuck has waited at least 11m 0s for a refit.
              runbook: docs/reference/alerts.md#faultcastrefitstale
      - {eval_time: 32m, alertname: FaultcastRefitStale}

  - name: refits that keep failing alert, and a single failure does not
    interval: 15s
    input_series:
      - {series: 'faultcast_refits_total{job="faultcast",instance="a",outcome="timeout"}', values: "0+0.25x80"}
      - {series: 'faultcast_refits_total{job="faultcast-once",instance="b",outcome="crashed"}', values: "0x3 1x76"}
      - {series: 'faultcast_refits_total{job="faultcast-once",instance="b",outcome="success"}', values: "0+1x80"}
    alert_rule_test:
      - {eval_time: 14m, alertname: FaultcastRefitsFailing}
      - eval_time: 17m
        alertname: FaultcastRefitsFailing
        exp_alerts:
          - exp_labels: {severity: warning, job: faultcast}
            exp_annotations:
              summary: About 10 refits failed in the last 10 minutes.
              runbook: docs/reference/alerts.md#faultcastrefitsfailing

  - name: a growing backlog alerts, and a small or draining one does not
    interval: 15s
    input_series:
      - {series: 'faultcast_stream_backlog_entries{job="faultcast",stream="growing"}', values: "2000+100x47 0x12"}
      - {series: 'faultcast_stream_backlog_entries{job="faultcast",stream="draining"}', values: "90000-100x60"}
      - {series: 'faultcast_stream_backlog_entries{job="faultcast",stream="small"}', values: "0+1x60"}
    alert_rule_test:
      - eval_time: 11m
        alertname: FaultcastBacklogGrowing
        exp_alerts:
          - exp_labels: {severity: warning, job: faultcast, stream: growing}
            exp_annotations:
              summary: Stream growing has a backlog of 6400 entries that is not shrinking.
              runbook: docs/reference/alerts.md#faultcastbackloggrowing
      - {eval_time: 12m, alertname: FaultcastBacklogGrowing}

  - name: rejected and lost entries alert until dealt with, though no counter saw them
    interval: 15s
    input_series:
      - {series: 'faultcast_events_total{job="faultcast",instance="a",outcome="rejected"}', values: "0x60"}
      - {series: 'faultcast_stream_rejected_entries{job="faultcast",stream="events"}', values: "7x39 0x20"}
      - {series: 'faultcast_stream_lost_entries{job="faultcast",stream="events"}', values: "12x39 0x20"}
      - {series: 'faultcast_stream_resets{job="faultcast",stream="events"}', values: "1x39 0x20"}
    alert_rule_test:
      - eval_time: 5m
        alertname: FaultcastEntriesRejected
        exp_alerts:
          - exp_labels: {severity: warning, job: faultcast, stream: events}
            exp_annotations:
              summary: Stream events has 7 rejected entries, which are not counted. All streams had about 0 in the last hour.
              runbook: docs/reference/alerts.md#faultcastentriesrejected
      - eval_time: 1m
        alertname: FaultcastEntriesLost
        exp_alerts:
          - exp_labels: {severity: critical, job: faultcast, stream: events}
            exp_annotations:
              summary: Stream events lost 12 entries before they were read.
              runbook: docs/reference/alerts.md#faultcastentrieslost
      - eval_time: 1m
        alertname: FaultcastStreamDeleted
        exp_alerts:
          - exp_labels: {severity: critical, job: faultcast, stream: events}
            exp_annotations:
              summary: Stream events was deleted 1 time(s), with any entries not yet read.
              runbook: docs/reference/alerts.md#faultcaststreamdeleted
      - {eval_time: 10m, alertname: FaultcastEntriesRejected}
      - {eval_time: 10m, alertname: FaultcastEntriesLost}
      - {eval_time: 10m, alertname: FaultcastStreamDeleted}

  - name: a stream that nobody owns alerts, and a standby or a handover does not
    interval: 15s
    input_series:
      - {series: 'up{job="faultcast",instance="a"}', values: "1x60"}
      - {series: 'up{job="faultcast",instance="b"}', values: "1x60"}
      - {series: 'faultcast_stream_owned{job="faultcast",instance="a",stream="events"}', values: "1x19 0x40"}
      - {series: 'faultcast_stream_owned{job="faultcast",instance="b",stream="events"}', values: "0x21 1x17 0x20"}
    alert_rule_test:
      - {eval_time: 4m, alertname: FaultcastStreamUnowned}
      - {eval_time: 5m15s, alertname: FaultcastStreamUnowned}
      - {eval_time: 9m, alertname: FaultcastDaemonDown}
      - eval_time: 12m
        alertname: FaultcastStreamUnowned
        exp_alerts:
          - exp_labels: {severity: critical, job: faultcast, stream: events}
            exp_annotations:
              summary: Stream events is consumed by 0 of 2 daemons.
              runbook: docs/reference/alerts.md#faultcaststreamunowned

  - name: one daemon of two being down is a warning
    interval: 15s
    input_series:
      - {series: 'up{job="faultcast",instance="a"}', values: "0x40"}
      - {series: 'up{job="faultcast",instance="b"}', values: "1x40"}
      - {series: 'up{job="node",instance="c"}', values: "0x40"}
    alert_rule_test:
      - {eval_time: 5m, alertname: FaultcastDown}
      - eval_time: 5m
        alertname: FaultcastDaemonDown
        exp_alerts:
          - exp_labels: {severity: warning, job: faultcast, instance: a}
            exp_annotations:
              summary: The daemon at a is down; 1 still up.
              runbook: docs/reference/alerts.md#faultcastdaemondown

  - name: a Prometheus that scrapes no faultcast job says so
    interval: 15s
    input_series:
      - {series: 'up{job="node",instance="c"}', values: "1x20"}
    alert_rule_test:
      - eval_time: 2m
        alertname: FaultcastDown
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: Prometheus reaches 0 of 0 faultcast daemons.
              runbook: docs/reference/alerts.md#faultcastdown

  - name: a store that is unreachable or not durable alerts until it is put right
    interval: 15s
    input_series:
      - {series: 'faultcast_store_up{job="faultcast",instance="a"}', values: "0x39 1x60"}
      - {series: 'faultcast_store_up{job="faultcast",instance="b"}', values: "1x100"}
      - {series: 'faultcast_store_durable{job="faultcast",instance="b"}', values: "0x79 1x20"}
    alert_rule_test:
      - eval_time: 5m
        alertname: FaultcastStoreUnreachable
        exp_alerts:
          - exp_labels: {severity: warning, job: faultcast}
            exp_annotations:
              summary: The store is unreachable, or refuses writes, for 1 daemon(s).
              runbook: docs/reference/alerts.md#faultcaststoreunreachable
      - eval_time: 15m
        alertname: FaultcastStoreNotDurable
        exp_alerts:
          - exp_labels: {severity: warning, job: faultcast}
            exp_annotations:
              summary: The store can lose failures in a restart or by eviction, say 1 daemon(s).
              runbook: docs/reference/alerts.md#faultcaststorenotdurable
      - {eval_time: 10m, alertname: FaultcastStoreUnreachable}
      - {eval_time: 20m, alertname: FaultcastStoreNotDurable}

# yaml-language-server: $schema=docs/reference/config.schema.json
# Every key is optional, and the values shown are the defaults unless marked as an example.
# FAULTCAST_SECTION__KEY in the environment overrides a key. In any value, ${VARIABLE} and
# ${file:/path} keep a secret out of this file. docs/reference/config.md lists every key.
# `faultcast init` writes a config like this for your tracker.
# A running daemon applies changes to this file, except to redis, data_dir and http.

redis:
  # With no url, an embedded Valkey keeps its files in data_dir. Example:
  # url: redis://localhost:6379/0      # rediss:// for TLS
  # password: ${REDIS_PASSWORD}
  streams: [faultcast:events]
  retention: 7d                        # how long applied entries stay on the stream

data_dir: ./faultcast-data             # relative to this file

http:
  host: 127.0.0.1
  port: 10048
  # token: ${STATUS_TOKEN}             # example: guards the page, the API and the metrics
  # events_token: ${EVENTS_TOKEN}      # example: switches on POST /api/v1/events

period: 1w                             # 30s, 1h, 1d, 1w (from Monday), 1mo
timezone: UTC
missions: [1h, 1d, 1w]                 # the T of R(T)
refit_interval: 1m
doubts: hold                           # or warn: a good verdict stands, with its doubts listed
# min_periods: 8                       # example: with fewer complete periods, a verdict is "unknown"
# stale_after: 14d                     # example: so is one whose project has been silent this long

models:
  des: {alpha: 0.6, beta: 0.1}
  rls: {forgetting: 0.56}
  schneidewind: {method: 2, criterion: likelihood}   # or gradient, wls, mse, mse_time

# What every release must achieve. Its dates come from the tracker's milestones. Example:
# releases:
#   - projects: [shop]
#     criteria:
#       - {name: blockers, severity: [blocker, critical], down_to: 0}
#       - {name: calm, max_failures_per_period: 8}

# Every project is a series of its own name. List a series to filter or to override. Example:
# series:
#   - name: shop-critical
#     project: shop
#     severity: [blocker, critical]    # also component, version and milestone
#     period: 1d
#     start: 2026-06-01                # default: the period of the first failure
#     pauses: [{from: 2026-12-24, to: 2027-01-03, reason: holidays}]
#     planned_effort: 40               # test hours or runs in each period ahead, if events state effort

# Example:
# targets:
#   - name: "4.0"
#     series: shop
#     date: 2027-03-01                 # or now, or +2w
#     max_failures_per_period: 2       # or max_open: 0, or reliability: {mission: 1d, at_least: 0.9}
#     window: 4                        # periods judged, ending with the one that holds the date
#     confidence: 0.8

# Who is told when a verdict changes, a date slips or a release ships. Example:
# public_url: https://faultcast.example.com
# notify:
#   - {url: "${SLACK_URL}", projects: [shop], settle: 15m, digest: "mon 09:00"}

# docs/reference/trackers.md has a config to paste for each tracker. Example:
# sources:
#   - {name: shop-gh, kind: github, project: shop, secret: "${HOOK_SECRET}"}

# faultcast's config in the compose stack. Add series, targets and sources as in the
# repository's config.yaml, and pass their secrets through `environment` in compose.yaml.

redis:
  url: redis://valkey:6379/0
  password: ${VALKEY_PASSWORD}

period: 1w
timezone: UTC

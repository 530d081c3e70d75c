# faultcast's config in the compose stack. Add releases, sources and notify as in the
# repository's config.yaml, and pass their secrets through `environment` in compose.yaml.

redis:
  url: redis://valkey:6379/0
  password: ${VALKEY_PASSWORD}

# For links in alerts and messages. Change it if people reach the page by another address.
public_url: http://127.0.0.1:10048

period: 1w
timezone: UTC

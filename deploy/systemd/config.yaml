# faultcast's config under systemd. Add series, targets and sources as in the repository's
# config.yaml. The daemon can write nowhere but here:
data_dir: /var/lib/faultcast

http:
  host: 127.0.0.1
  port: 10048
  # token: ${file:status.token}   # a file beside this one

period: 1w
timezone: UTC

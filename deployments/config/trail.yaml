# Settings of trail serve. A commented line shows a default or an example; configuration.md has them all.
# Check a change, then apply it:
#   trail check /etc/trail/trail.yaml && systemctl restart trail
# Run other commands as the service's user, so that their files stay its own:
#   sudo -u trail trail token --config /etc/trail/trail.yaml --user admin --org-role admin --project '*=admin'

# Only this machine can connect. Before you listen on another address, set tls or put a proxy in front.
listen: 127.0.0.1:8080

#tls:
#  cert_file: /etc/trail/gateway.pem
#  key_file: /etc/trail/gateway.key

# The proxies whose X-Forwarded-For is believed.
#trusted_proxies: [127.0.0.1]

# The keys and, without Elasticsearch, the events and their archive. Back it up.
data_dir: /var/lib/trail

# Days that events stay searchable. They are archived before they are deleted.
#retention_days: 90

# Keeps the events in a cluster, after trail setup. Its key goes in trail.env.
#elasticsearch:
#  url: https://127.0.0.1:9200
#  ca_file: /etc/trail/elasticsearch-ca.pem

# The archive: a folder, or s3://BUCKET/PREFIX. With Elasticsearch there is none unless it is named here.
#archive:
#  destination: /var/lib/trail/archive
#  interval: 1h

# Rules that make alerts, and where those go. alerts.md has webhooks and mail.
#alerts:
#  rules: [builtin]
#  public_url: http://127.0.0.1:8080
#  destinations:
#    - name: security
#      organization: default
#      min_severity: medium
#      slack: { url_file: /etc/trail/slack-url }

# Fields that only these roles may see.
#field_policy:
#  sourceIp: [organization-admin, project-admin]

# The memory that all organizations share. One caller may use three eighths of it. api.md has the other limits.
#limits:
#  memory_bytes: 402653184

#log_level: info

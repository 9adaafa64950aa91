# The gateway's settings in compose.yaml. docs/configuration.md has the rest.

# The container's own address. compose.yaml publishes it on the host's loopback.
listen: 0.0.0.0:8080
data_dir: /var/lib/trail
elasticsearch:
  url: http://elasticsearch:9200
  api_key_file: /keys/gateway/elasticsearch.key
archive:
  destination: /archive/trail

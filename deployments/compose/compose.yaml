# Trailkeep on Elasticsearch, on one machine. docs/deployment.md says how to start it.
# Ports are published on loopback only, and the containers talk to each other without TLS.
name: trailkeep

x-trailkeep: &trailkeep
  build: ../..
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-admin-login: &admin-login
  TRAIL_ELASTICSEARCH: http://elasticsearch:9200
  TRAIL_ELASTICSEARCH_USERNAME: elastic
  TRAIL_ELASTICSEARCH_PASSWORD: ${ELASTIC_PASSWORD:?put ELASTIC_PASSWORD in .env}

services:
  # A new volume belongs to root, and neither Elasticsearch nor trail runs as root.
  volume-owners:
    image: alpine:3.22
    command: [sh, -ec, "chown 1000:0 /snapshots; chown 65532:65532 /archive /keys/gateway /keys/agent"]
    network_mode: none
    volumes:
      - snapshots:/snapshots
      - archive:/archive
      - gateway-key:/keys/gateway
      - agent-key:/keys/agent

  elasticsearch:
    image: elasticsearch:8.19.4
    restart: unless-stopped
    depends_on:
      volume-owners: {condition: service_completed_successfully}
    environment:
      discovery.type: single-node
      xpack.security.enabled: "true"
      xpack.security.http.ssl.enabled: "false"
      path.repo: /snapshots
      ES_JAVA_OPTS: -Xms2g -Xmx2g
      ELASTIC_PASSWORD: ${ELASTIC_PASSWORD:?put ELASTIC_PASSWORD in .env}
    volumes:
      - elasticsearch:/usr/share/elasticsearch/data
      - snapshots:/snapshots
    healthcheck:
      test: [CMD-SHELL, 'echo "user = \"elastic:$$ELASTIC_PASSWORD\"" | curl -fsS -K - "http://127.0.0.1:9200/_cluster/health?wait_for_status=yellow&timeout=5s"']
      interval: 10s
      timeout: 10s
      retries: 30

  # Installs the lifecycle, templates and roles on each start, and makes each key once.
  setup:
    <<: *trailkeep
    depends_on:
      elasticsearch: {condition: service_healthy}
    environment: *admin-login
    command:
      - sh
      - -ec
      - |
        umask 077
        trail setup --snapshot-path /snapshots/trail
        for role in gateway agent; do
          key=/keys/$$role/elasticsearch.key
          if [ ! -s $$key ]; then
            trail setup --create-key $$role >$$key.new
            mv $$key.new $$key
          fi
        done
    volumes:
      - gateway-key:/keys/gateway
      - agent-key:/keys/agent

  gateway:
    <<: *trailkeep
    restart: unless-stopped
    depends_on:
      setup: {condition: service_completed_successfully}
    command: [trail, serve]
    environment:
      TRAIL_CONFIG: /etc/trail/trail.yaml
    ports: ["127.0.0.1:8080:8080"]
    volumes:
      - ./trail.yaml:/etc/trail/trail.yaml:ro
      - gateway:/var/lib/trail
      - archive:/archive
      - gateway-key:/keys/gateway:ro
    stop_grace_period: 60s
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8080/readyz"]
      interval: 10s

  agent:
    <<: *trailkeep
    restart: unless-stopped
    depends_on:
      setup: {condition: service_completed_successfully}
    command: [trail-agent, "/logs/**/*.log"]
    environment:
      TRAIL_URL: http://elasticsearch:9200
      TRAIL_API_KEY_FILE: /keys/agent/elasticsearch.key
      TRAIL_STATE_DIR: /var/lib/trail-agent
      # The host name of a container changes whenever it is made anew.
      TRAIL_SOURCE: compose
    volumes:
      # The files must be readable by user 65532.
      - ${TRAIL_LOGS:-./logs}:/logs:ro
      - agent:/var/lib/trail-agent
      - agent-key:/keys/agent:ro
    stop_grace_period: 30s

  # Kibana refuses to run as the user elastic.
  kibana-password:
    image: elasticsearch:8.19.4
    depends_on:
      elasticsearch: {condition: service_healthy}
    environment:
      ELASTIC_PASSWORD: ${ELASTIC_PASSWORD:?put ELASTIC_PASSWORD in .env}
      KIBANA_PASSWORD: ${KIBANA_PASSWORD:?put KIBANA_PASSWORD in .env}
    entrypoint:
      - sh
      - -ec
      - |
        curl -fsS -K - --header 'Content-Type: application/json' http://elasticsearch:9200/_security/user/kibana_system/_password <<END
        user = "elastic:$$ELASTIC_PASSWORD"
        data = "{\"password\": \"$$KIBANA_PASSWORD\"}"
        END

  kibana:
    image: kibana:8.19.4
    restart: unless-stopped
    depends_on:
      kibana-password: {condition: service_completed_successfully}
    environment:
      ELASTICSEARCH_HOSTS: http://elasticsearch:9200
      ELASTICSEARCH_USERNAME: kibana_system
      ELASTICSEARCH_PASSWORD: ${KIBANA_PASSWORD:?put KIBANA_PASSWORD in .env}
    ports: ["127.0.0.1:5601:5601"]
    healthcheck:
      test: [CMD, curl, -fsS, -o, /dev/null, "http://127.0.0.1:5601/api/status"]
      interval: 10s
      retries: 30

  # Loads the data views, searches and dashboard.
  kibana-setup:
    <<: *trailkeep
    depends_on:
      setup: {condition: service_completed_successfully}
      kibana: {condition: service_healthy}
    environment: *admin-login
    command: [trail, setup, --kibana, "http://kibana:5601"]

volumes:
  elasticsearch:
  snapshots:
  archive:
  gateway:
  gateway-key:
  agent:
  agent-key:

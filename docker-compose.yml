# Embalse on one machine. See docs/deployment.md.
name: embalse

x-logging: &logging
  driver: local

x-server: &server
  restart: unless-stopped
  logging: *logging

x-embalse: &embalse
  image: embalse:1.1.0
  # The image is built here, once, by the `topics` service.
  pull_policy: never
  environment:
    EMBALSE_KAFKA: kafka:19092
    EMBALSE_REDIS: redis://redis:6379/0
    # This one Redis syncs every write instead. For several machines, see docs/failover.md.
    EMBALSE_REDIS_REPLICAS: 0
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-worker: &worker
  <<: [*embalse, *server]
  depends_on:
    topics: {condition: service_completed_successfully}
  stop_grace_period: 60s
  healthcheck:
    test: [CMD, python, -c, &probe "import sys, urllib.request as u; u.urlopen(sys.argv[1])", "http://127.0.0.1:9460/readyz"]
    interval: 15s
    timeout: 10s
    start_period: 60s

services:
  kafka:
    <<: *server
    image: apache/kafka:4.1.1
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@127.0.0.1:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
      KAFKA_LISTENERS: INTERNAL://0.0.0.0:19092,HOST://0.0.0.0:9092,CONTROLLER://127.0.0.1:9093
      KAFKA_ADVERTISED_LISTENERS: INTERNAL://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INTERNAL:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      # A lone broker has no replica to recover from after a power cut, so it syncs each write.
      KAFKA_LOG_FLUSH_INTERVAL_MESSAGES: 1
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    stop_grace_period: 60s
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "kafka:19092"]
      interval: 20s
      timeout: 20s
      start_period: 90s

  redis:
    <<: *server
    image: redis:7.4-alpine
    command: redis-server --port 6379 --dir /data --appendonly yes --appendfsync always --maxmemory-policy noeviction
    ports: ["127.0.0.1:6379:6379"]
    volumes: ["redis:/data"]
    stop_grace_period: 60s
    healthcheck:
      # While it loads its file, Redis answers with an error that redis-cli counts as success.
      test: [CMD-SHELL, "redis-cli -p 6379 ping | grep -q PONG"]
      interval: 5s
      timeout: 5s
      start_period: 300s

  topics:
    <<: *embalse
    build: {context: ., dockerfile: deploy/Dockerfile}
    command: embalse topics create
    restart: "no"
    depends_on:
      kafka: {condition: service_healthy}
      redis: {condition: service_healthy}

  intake:
    <<: *worker
    command: embalse run intake --host 0.0.0.0 --port 9460
  outage:
    <<: *worker
    command: embalse run outage --host 0.0.0.0 --port 9460
  risk:
    <<: *worker
    command: embalse run risk --host 0.0.0.0 --port 9460
  eve:
    <<: *worker
    command: embalse run eve --host 0.0.0.0 --port 9460
  link:
    <<: *worker
    command: embalse run link --host 0.0.0.0 --port 9460
  transmission:
    <<: *worker
    command: embalse run transmission --host 0.0.0.0 --port 9460
  ledger:
    <<: *worker
    command: embalse run ledger --host 0.0.0.0 --port 9460

  # The gateway will not listen on a network without a token. This makes the first, Prometheus's,
  # and keeps its secret out of the log. Make your own with:
  #   docker compose exec gateway embalse token add me --role operator
  token:
    <<: *embalse
    command: [sh, -c, "test -s prometheus.token || embalse token add prometheus --role monitor > prometheus.token"]
    restart: "no"
    volumes: ["gateway:/var/lib/embalse"]
    depends_on:
      topics: {condition: service_completed_successfully}

  gateway:
    <<: *worker
    command: embalse run gateway --host 0.0.0.0 --port 8080
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["gateway:/var/lib/embalse"]
    depends_on:
      token: {condition: service_completed_successfully}
    healthcheck:
      test: [CMD, python, -c, *probe, "http://127.0.0.1:8080/readyz"]
      interval: 15s
      timeout: 10s
      start_period: 60s

  prometheus:
    <<: *server
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=90d
      - --web.listen-address=0.0.0.0:9090
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./deploy/prometheus:/etc/prometheus:ro
      - gateway:/var/lib/embalse:ro
      - prometheus:/prometheus
    depends_on:
      token: {condition: service_completed_successfully}
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/-/ready"]
      interval: 10s
      timeout: 5s
      start_period: 60s

  grafana:
    <<: *server
    image: grafana/grafana:12.1.0
    environment:
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/market.json
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    depends_on:
      prometheus: {condition: service_healthy}
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]
      interval: 10s
      timeout: 5s
      start_period: 60s

  # Synthetic facts. The journal never forgets, so keep this profile away from a real market.
  demo:
    <<: *embalse
    profiles: [demo]
    command: [sh, -c, "embalse demo --facts /tmp/demo.jsonl && embalse load /tmp/demo.jsonl"]
    restart: "no"
    depends_on:
      topics: {condition: service_completed_successfully}

volumes:
  kafka:
  redis:
  gateway:
  prometheus:
  grafana:

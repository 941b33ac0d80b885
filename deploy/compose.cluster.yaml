# Three replicas on a three-node NATS cluster:  docker compose -f deploy/compose.cluster.yaml up
name: drlqr-cluster

x-nats: &nats
  image: nats:2.12
  restart: unless-stopped

services:
  drlqr:
    build: ..
    image: drlqr
    deploy: {replicas: 3}
    ports: ["127.0.0.1:8080-8082:8080"]
    environment:
      DRLQR_NATS_URL: nats://nats-1:4222,nats://nats-2:4222,nats://nats-3:4222
      DRLQR_NATS_REPLICAS: "3"
      DRLQR_TOKENS: ${DRLQR_TOKENS:-}
      DRLQR_DRAIN: 25s
    depends_on: [nats-1, nats-2, nats-3]
    mem_limit: 4g
    read_only: true
    cap_drop: [ALL]
    stop_grace_period: 30s
    restart: unless-stopped
  nats-1:
    <<: *nats
    command: --config /etc/drlqr/nats.conf --name nats-1
    volumes: [nats-1:/data, ./nats.conf:/etc/drlqr/nats.conf:ro]
  nats-2:
    <<: *nats
    command: --config /etc/drlqr/nats.conf --name nats-2
    volumes: [nats-2:/data, ./nats.conf:/etc/drlqr/nats.conf:ro]
  nats-3:
    <<: *nats
    command: --config /etc/drlqr/nats.conf --name nats-3
    volumes: [nats-3:/data, ./nats.conf:/etc/drlqr/nats.conf:ro]
  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes: [./prometheus:/etc/prometheus:ro]
volumes:
  nats-1:
  nats-2:
  nats-3:

# Five parties and the noisy proxy, each in its own container, with TLS on every hop.
#
#   docker compose up
#   BATON_ADVERSARY=burst BATON_BUDGET=0.5x docker compose up
#   BATON_SCHEME=direct docker compose up
#   docker compose down --volumes
#
# `up` ends by itself: with 0 if every party confirmed its output, and with 1 otherwise.
# See docs/deployment.md.

x-baton: &baton
  image: ${BATON_IMAGE:-baton}
  pull_policy: never
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-host: &host
  <<: *baton
  depends_on:
    setup: {condition: service_completed_successfully}

services:
  # Makes a fresh CA, and writes each host's key and input into that host's volume.
  setup:
    <<: *baton
    pull_policy: build
    build:
      context: .
      dockerfile: deploy/Dockerfile
      args:
        BUILDER: ${BATON_BUILDER:-rust:1.95-bookworm}
    network_mode: none
    tmpfs: [/tmp]
    command:
      - party
      - init
      - --parties=5
      - --protocol=${BATON_PROTOCOL:-chase}
      - --length=${BATON_LENGTH:-10000}
      - --scheme=${BATON_SCHEME:-rotating}
      - --hosts=party-1,party-2,party-3,party-4,party-5
      - --proxy=proxy
      - --dir=/cluster
      - --per-host
      - --force
      - --quiet
    volumes:
      - proxy:/cluster/proxy
      - party-1:/cluster/party-1
      - party-2:/cluster/party-2
      - party-3:/cluster/party-3
      - party-4:/cluster/party-4
      - party-5:/cluster/party-5

  proxy:
    <<: *host
    command:
      - noisy-proxy
      - --peers=peers.toml
      - --adversary=${BATON_ADVERSARY:-mixed}
      - --budget=${BATON_BUDGET:-1x}
    volumes: ["proxy:/cluster:ro"]

  party-1:
    <<: *host
    command: [party, --id=1, --peers=peers.toml]
    volumes: ["party-1:/cluster:ro"]

  party-2:
    <<: *host
    command: [party, --id=2, --peers=peers.toml]
    volumes: ["party-2:/cluster:ro"]

  party-3:
    <<: *host
    command: [party, --id=3, --peers=peers.toml]
    volumes: ["party-3:/cluster:ro"]

  party-4:
    <<: *host
    command: [party, --id=4, --peers=peers.toml]
    volumes: ["party-4:/cluster:ro"]

  party-5:
    <<: *host
    command: [party, --id=5, --peers=peers.toml]
    volumes: ["party-5:/cluster:ro"]

  # Compose ignores the exit codes of containers, unless another one depends on them.
  done:
    <<: *baton
    network_mode: none
    command: [party, --version]
    depends_on:
      proxy: {condition: service_completed_successfully}
      party-1: {condition: service_completed_successfully}
      party-2: {condition: service_completed_successfully}
      party-3: {condition: service_completed_successfully}
      party-4: {condition: service_completed_successfully}
      party-5: {condition: service_completed_successfully}

volumes:
  proxy:
  party-1:
  party-2:
  party-3:
  party-4:
  party-5:

networks:
  default:
    internal: true

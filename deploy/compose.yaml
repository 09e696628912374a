# Written by `party init --compose`. Works with Compose 1.29 and v2.
#
#   docker compose up
#   docker compose down
#
# `up` ends by itself: with 0 if every party confirmed its output, and with 1 otherwise.
# A party that is killed comes back from its journal. Each `up` begins a new run.

x-baton: &baton
  image: "baton"
  user: "65532:65532"  # the owner of the keys
  working_dir: /cluster
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-host: &host
  <<: *baton
  depends_on:
    reset: {condition: service_completed_successfully}

x-party: &party
  <<: *host
  restart: on-failure:3

services:
  reset:
    <<: *baton
    network_mode: none
    command: [party, clear-journals, /journals]
    volumes: ["./journals:/journals"]

  party-1:
    <<: *party
    command: [party, --id=1, --peers=peers.toml, --journal=/journal/party.journal]
    volumes: ["./party-1:/cluster:ro", "./journals/party-1:/journal"]

  party-2:
    <<: *party
    command: [party, --id=2, --peers=peers.toml, --journal=/journal/party.journal]
    volumes: ["./party-2:/cluster:ro", "./journals/party-2:/journal"]

  party-3:
    <<: *party
    command: [party, --id=3, --peers=peers.toml, --journal=/journal/party.journal]
    volumes: ["./party-3:/cluster:ro", "./journals/party-3:/journal"]

  party-4:
    <<: *party
    command: [party, --id=4, --peers=peers.toml, --journal=/journal/party.journal]
    volumes: ["./party-4:/cluster:ro", "./journals/party-4:/journal"]

  party-5:
    <<: *party
    command: [party, --id=5, --peers=peers.toml, --journal=/journal/party.journal]
    volumes: ["./party-5:/cluster:ro", "./journals/party-5:/journal"]

  proxy:
    <<: *host
    command:
      - noisy-proxy
      - --peers=peers.toml
      - --adversary=${BATON_ADVERSARY:-mixed}
      - --budget=${BATON_BUDGET:-1x}
    volumes: ["./proxy:/cluster:ro"]

  # Compose ignores the exit codes of containers, unless another one depends on them.
  done:
    <<: *baton
    network_mode: none
    command: [party, --version]
    depends_on:
      party-1: {condition: service_completed_successfully}
      party-2: {condition: service_completed_successfully}
      party-3: {condition: service_completed_successfully}
      party-4: {condition: service_completed_successfully}
      party-5: {condition: service_completed_successfully}
      proxy: {condition: service_completed_successfully}

networks:
  default:
    internal: true

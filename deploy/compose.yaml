# Written by `party init --compose`. Works with Compose 1.29 and v2.
#
#   docker compose up
#   docker compose down
#
# `up` ends by itself: with 0 if every party confirmed its output, and with 1 otherwise.

x-baton: &baton
  image: "baton"
  user: "65532:65532"  # the owner of the keys
  working_dir: /cluster
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  party-1:
    <<: *baton
    command: [party, --id=1, --peers=peers.toml]
    volumes: ["./party-1:/cluster:ro"]

  party-2:
    <<: *baton
    command: [party, --id=2, --peers=peers.toml]
    volumes: ["./party-2:/cluster:ro"]

  party-3:
    <<: *baton
    command: [party, --id=3, --peers=peers.toml]
    volumes: ["./party-3:/cluster:ro"]

  party-4:
    <<: *baton
    command: [party, --id=4, --peers=peers.toml]
    volumes: ["./party-4:/cluster:ro"]

  party-5:
    <<: *baton
    command: [party, --id=5, --peers=peers.toml]
    volumes: ["./party-5:/cluster:ro"]

  proxy:
    <<: *baton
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

//! The Compose file: one container for each host, which sees only that host's folder.

use baton_net::Role;

use super::cluster::{Cluster, Host};

pub(super) const FILE: &str = "compose.yaml";

/// The file's text. The containers run as `user` and `group`, who must own the keys.
pub(super) fn render(cluster: &Cluster, image: &str, (user, group): (u32, u32)) -> String {
    let services: String = cluster.hosts.iter().map(service).collect();
    let all_ended: String = cluster
        .hosts
        .iter()
        .map(|host| {
            let name = host.place.role.file_stem();
            format!("      {name}: {{condition: service_completed_successfully}}\n")
        })
        .collect();
    format!(
        r#"# Written by `party init --compose`. Works with Compose 1.29 and v2.
#
#   docker compose up
#   docker compose down
#
# `up` ends by itself: with 0 if every party confirmed its output, and with 1 otherwise.

x-baton: &baton
  image: "{image}"
  user: "{user}:{group}"  # the owner of the keys
  working_dir: /cluster
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
{services}  # Compose ignores the exit codes of containers, unless another one depends on them.
  done:
    <<: *baton
    network_mode: none
    command: [party, --version]
    depends_on:
{all_ended}
networks:
  default:
    internal: true
"#
    )
}

fn service(host: &Host) -> String {
    let name = host.place.role.file_stem();
    let command = match host.place.role {
        Role::Party(id) => format!(" [party, --id={id}, --peers=peers.toml]"),
        Role::Proxy => [
            "noisy-proxy",
            "--peers=peers.toml",
            "--adversary=${BATON_ADVERSARY:-mixed}",
            "--budget=${BATON_BUDGET:-1x}",
        ]
        .map(|word| format!("\n      - {word}"))
        .concat(),
    };
    format!(
        "  {name}:\n    <<: *baton\n    command:{command}\n    volumes: [\"./{name}:/cluster:ro\"]\n\n"
    )
}

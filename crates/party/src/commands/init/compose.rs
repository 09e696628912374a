//! The Compose file: one container for each host, which sees only that host's folder.

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, lchown};
use std::path::Path;

use baton_job::Failure;
use baton_net::Role;

use super::RESTARTS;
use super::cluster::{Cluster, Host};
use crate::journals;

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
# A party that is killed comes back from its journal. Each `up` begins a new run.

x-baton: &baton
  image: "{image}"
  user: "{user}:{group}"  # the owner of the keys
  working_dir: /cluster
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-host: &host
  <<: *baton
  depends_on:
    reset: {{condition: service_completed_successfully}}

x-party: &party
  <<: *host
  restart: on-failure:{RESTARTS}

services:
  reset:
    <<: *baton
    network_mode: none
    command: [party, clear-journals, /journals]
    volumes: ["./journals:/journals"]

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
    let (name, journal) = (host.place.role.file_stem(), journals::FILE);
    match host.place.role {
        Role::Party(id) => format!(
            r#"  {name}:
    <<: *party
    command: [party, --id={id}, --peers=peers.toml, --journal=/journal/{journal}]
    volumes: ["./{name}:/cluster:ro", "./journals/{name}:/journal"]

"#
        ),
        Role::Proxy => format!(
            r#"  {name}:
    <<: *host
    command:
      - noisy-proxy
      - --peers=peers.toml
      - --adversary=${{BATON_ADVERSARY:-mixed}}
      - --budget=${{BATON_BUDGET:-1x}}
    volumes: ["./{name}:/cluster:ro"]

"#
        ),
    }
}

/// Makes each party's folder for its journal, which Docker would otherwise give to root.
pub(super) fn make_journal_folders(
    cluster: &Cluster,
    dir: &Path,
    owner: Option<u32>,
) -> Result<(), Failure> {
    let roles = cluster.hosts.iter().map(|host| host.place.role);
    for role in roles.filter(|&role| role != Role::Proxy) {
        let folder = dir.join("journals").join(role.file_stem());
        fs::create_dir_all(&folder)
            .and_then(|()| fs::set_permissions(&folder, Permissions::from_mode(0o700)))
            .and_then(|()| lchown(&folder, owner, owner))
            .map_err(|error| {
                Failure::input(format!(
                    "cannot make {}: {error}; choose another --dir",
                    folder.display()
                ))
            })?;
    }
    Ok(())
}

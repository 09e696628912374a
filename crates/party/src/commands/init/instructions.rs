//! What `party init` tells the user to copy and run.

use std::path::{Path, PathBuf};

use baton_net::Role;

use super::cluster::{Cluster, Host, HostInput};
use super::{Args, compose, kubernetes};

/// Stands in a command for an input that is still to be named.
const YOUR_FILE: &str = "YOUR-FILE";

pub(super) fn render(args: &Args, cluster: &Cluster) -> String {
    let inside = |name: &str| quoted(&args.dir.join(name));
    let image = args.image();
    let build = format!("  docker build -f deploy/Dockerfile -t {image} .");
    let steps = if args.compose {
        format!(
            "Build the image once, in Baton's checkout:\n{build}\n\
             Then run the cluster:\n  docker compose -f {} up\n",
            inside(compose::FILE)
        )
    } else if args.kubernetes {
        format!(
            "Build the image in Baton's checkout, and put it where the nodes can pull it:\n{build}\n\
             Then run the cluster, wait until it has ended, and read the outputs:\n  \
             kubectl create -f {} -f {}\n{}\
             The manifests are checked against the Kubernetes schema; no real cluster has run them.\n",
            inside(kubernetes::SECRET_FILE),
            inside(kubernetes::FILE),
            kubernetes::READ_LOGS
        )
    } else if !cluster.lines.is_empty() {
        let hosts: String = cluster
            .hosts
            .iter()
            .map(|host| on_lines(args, cluster, host))
            .collect();
        format!(
            "Install Baton on each host. Run each command in the copied folder, in any order. If a host's\n\
             ports have other names, correct `devices` in its peers.toml.\n{hosts}"
        )
    } else if cluster.hosts.iter().any(|host| host.place.is_remote()) {
        let hosts: String = cluster
            .hosts
            .iter()
            .map(|host| remote(args, host))
            .collect();
        format!(
            "Install Baton on each host. Run each command beside the copied files, in any order.\n{hosts}"
        )
    } else {
        let hosts: String = cluster
            .hosts
            .iter()
            .map(|host| nearby(args, host))
            .collect();
        format!("Start these in any order, each in its own terminal:\n{hosts}")
    };
    let program = if args.job.job.exec.is_some() && cluster.travels {
        "\nFiles below the working directory that --exec names were copied. Whatever else the program needs,\n\
         such as its interpreter or its modules, must be on every host or in the image.\n"
    } else {
        ""
    };
    let is_missing = |host: &Host| matches!(host.input, HostInput::Missing);
    let inputs = if args.job.input.len() == args.job.parties() {
        ""
    } else if cluster.hosts.iter().any(is_missing) && !args.compose && !args.kubernetes {
        &format!(
            "\nIn place of {YOUR_FILE}, name the file with that party's input. Without the @, the text itself is\n\
             the input, and --input= gives an empty one.\n"
        )
    } else if args.job.job.exec.is_some()
        || (args.job.job.circuit.is_some() && !args.job.input.is_empty())
    {
        "\nA party that was given no input has none. If it needs one, start it with --input.\n"
    } else {
        "\nInputs that were not given are samples from the seed. To use your own, edit the party's file\n\
         in inputs/, or start it with --input.\n"
    };
    format!(
        "Wrote a cluster of {} parties to {}.\n\n{steps}{inputs}{program}",
        args.job.parties(),
        quoted(&args.dir)
    )
}

fn nearby(args: &Args, host: &Host) -> String {
    format!("  {}\n", command(host, &folder(args, host)))
}

fn remote(args: &Args, host: &Host) -> String {
    let folder = quoted(&folder(args, host));
    let copy = if args.per_host {
        format!("the folder {folder}")
    } else {
        let files: Vec<_> = host
            .files
            .iter()
            .map(|file| quoted(Path::new(file)))
            .collect();
        format!("from {folder}, keeping the paths: {}", files.join(" "))
    };
    format!(
        "\nOn {} ({}, reached at {}):\n  copy  {copy}\n  run   {}\n",
        host.place.machine,
        host.place.role,
        host.place.endpoint.address,
        command(host, Path::new(""))
    )
}

fn on_lines(args: &Args, cluster: &Cluster, host: &Host) -> String {
    let role = host.place.role;
    let ends = cluster.lines.iter().filter_map(|line| match role {
        Role::Party(id) => line.end(id),
        Role::Proxy => None,
    });
    let cables: Vec<_> = ends
        .map(|(device, other)| format!("{device} to party {other}"))
        .collect();
    format!(
        "\nFor {role}:\n  copy  the folder {}\n  join  {}\n  run   {}\n",
        quoted(&folder(args, host)),
        cables.join(", "),
        command(host, Path::new(""))
    )
}

fn folder(args: &Args, host: &Host) -> PathBuf {
    if args.per_host {
        args.dir.join(host.place.role.file_stem())
    } else {
        args.dir.clone()
    }
}

/// What starts `host`, whose files lie in `folder`.
fn command(host: &Host, folder: &Path) -> String {
    let peers = quoted(&folder.join("peers.toml"));
    let input = match &host.input {
        HostInput::None => String::new(),
        // A second @ would make a text of the path.
        HostInput::File(file) if folder.as_os_str().as_encoded_bytes().starts_with(b"@") => {
            format!(" --input @./{}", quoted(&folder.join(file)))
        }
        HostInput::File(file) => format!(" --input @{}", quoted(&folder.join(file))),
        HostInput::Missing => format!(" --input @{YOUR_FILE}"),
    };
    match host.place.role {
        Role::Party(id) => format!("party --id {id} --peers {peers}{input}"),
        Role::Proxy => format!("noisy-proxy --peers {peers} --adversary mixed"),
    }
}

/// `path` as one word of a shell command, which no program takes for a flag.
fn quoted(path: &Path) -> String {
    let text = path.display().to_string();
    let text = if text.starts_with('-') {
        format!("./{text}")
    } else {
        text
    };
    shlex::try_quote(&text)
        .map(String::from)
        .unwrap_or_default()
}

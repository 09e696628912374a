//! Where each process of a new cluster listens.

use std::net::{IpAddr, Ipv6Addr};

use baton_core::PartyId;
use baton_job::Failure;
use baton_job::peers::{Endpoint, parse_address};
use baton_net::Role;

use super::Args;

const LOOPBACK: &str = "127.0.0.1";

/// A process and its place.
pub(super) struct Place {
    pub(super) role: Role,
    /// The host, without a port.
    pub(super) machine: String,
    pub(super) endpoint: Endpoint,
}

impl Place {
    pub(super) fn is_remote(&self) -> bool {
        self.endpoint.listen.is_some()
    }
}

/// The parties in id order, and then the proxy if there is one.
pub(super) fn places(args: &Args, parties: usize) -> Result<Vec<Place>, Failure> {
    if args.hosts.len() > 1 && args.hosts.len() != parties {
        return Err(Failure::input(format!(
            "--hosts names {} hosts for {parties} parties; name one for each party, or one for all",
            args.hosts.len()
        )));
    }
    let proxy_host = args.proxy.as_ref().and_then(Option::as_deref);
    if proxy_host.is_some() && (args.compose || args.kubernetes) {
        return Err(Failure::input(
            "containers get their own names; give --proxy without a host",
        ));
    }
    let roles = PartyId::all(parties).map(Role::Party);
    let mut places: Vec<Place> = Vec::new();
    for role in roles.chain(args.proxy.is_some().then_some(Role::Proxy)) {
        let (host, offset) = match role {
            Role::Party(id) => {
                let own = args.hosts.get(id.index()).or(args.hosts.first());
                (own.map(String::as_str), id.get())
            }
            Role::Proxy => (proxy_host.or(Some(&places[0].machine)), 0),
        };
        let host = match host {
            _ if args.compose => role.file_stem(),
            _ if args.kubernetes => pod_name(role),
            host => host.unwrap_or(LOOPBACK).trim().into(),
        };
        let place = place(role, &host, usize::from(args.base_port) + offset)?;
        if let Some(other) = places
            .iter()
            .find(|other| place.endpoint.clash(&other.endpoint).is_some())
        {
            return Err(Failure::input(format!(
                "{} and {role} would share {}; give each its own port in --hosts",
                other.role, place.endpoint.address
            )));
        }
        places.push(place);
    }
    if let (Some(near), Some(far)) = (
        places.iter().find(|place| !place.is_remote()),
        places.iter().find(|place| place.is_remote()),
    ) {
        return Err(Failure::input(format!(
            "{} on {} could not reach {} at {}, which is loopback; name every host as the others \
             know it",
            far.role, far.machine, near.role, near.machine
        )));
    }
    check_wildcards(&places)?;
    Ok(places)
}

/// `0.0.0.0` can be bound, but leads whoever dials it to their own machine.
fn check_wildcards(places: &[Place]) -> Result<(), Failure> {
    let is_wildcard = |place: &&Place| place.is_remote() && place.endpoint.is_near();
    for near in places.iter().filter(is_wildcard) {
        let calls = |far: &&Place| match (far.role, near.role) {
            (Role::Party(far), Role::Party(near)) => far > near,
            (Role::Party(id), Role::Proxy) => id.get() > 1,
            (Role::Proxy, _) => true,
        };
        let mut callers = places.iter().filter(calls);
        if let Some(far) = callers.find(|far| !far.endpoint.is_near()) {
            return Err(Failure::input(format!(
                "{} on {} could not reach {} at {}, which leads each host to itself; name every \
                 host as the others know it, and it will listen on all its addresses",
                far.role, far.machine, near.role, near.machine
            )));
        }
    }
    if let Some(near) = places.iter().find(is_wildcard) {
        tracing::warn!(
            "no other machine can dial {} at {}; name every host as the others know it",
            near.role,
            near.machine
        );
    }
    Ok(())
}

fn place(role: Role, host: &str, usual_port: usize) -> Result<Place, Failure> {
    let bare = host.trim_start_matches('[').trim_end_matches(']');
    let (machine, port) = match host.rsplit_once(':') {
        _ if bare.parse::<Ipv6Addr>().is_ok() => (format!("[{bare}]"), usual_port.to_string()),
        Some((machine, port)) => (machine.into(), port.into()),
        None => (host.into(), usual_port.to_string()),
    };
    let address = parse_address(&format!("{machine}:{port}")).map_err(|reason| {
        Failure::input(format!(
            "check --hosts, --proxy and --base-port: for {role}, {reason}"
        ))
    })?;
    let ip: Option<IpAddr> = machine.trim_matches(['[', ']']).parse().ok();
    let listen = match ip {
        Some(ip) if ip.is_loopback() => None,
        None if machine.eq_ignore_ascii_case("localhost") => None,
        Some(IpAddr::V6(_)) => Some(format!("[::]:{port}")),
        _ => Some(format!("0.0.0.0:{port}")),
    };
    Ok(Place {
        role,
        machine,
        endpoint: Endpoint { address, listen },
    })
}

/// The name that the Kubernetes Service gives to the pod of `role`.
fn pod_name(role: Role) -> String {
    match role {
        Role::Party(id) => format!("baton-party-{}.baton", id.index()),
        Role::Proxy => "baton-proxy-0.baton".into(),
    }
}

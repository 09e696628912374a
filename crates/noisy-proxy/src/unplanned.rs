//! `noisy-proxy --link`: noise on any TCP streams, until the user stops it.

use std::net::{SocketAddr, ToSocketAddrs};
use std::sync::{Arc, Mutex};

use baton_core::{LinkLedger, PartyId};
use baton_job::{Failure, lock, raise_open_files};
use baton_net::Background;
use baton_net::socket::Listener;
use baton_report::ledger::unplanned_table;
use baton_report::output::{json_line, print_parting};
use tokio::sync::Semaphore;

use crate::args::Args;
use crate::link::{Carrier, Link};
use crate::stop::Stop;
use crate::{SPARE_FILES, status};

/// The most connections at a time, on all links together. Further callers wait.
const CONNECTIONS: usize = 4096;

pub(crate) fn run(args: &Args) -> Result<(), Failure> {
    let links = &args.link;
    if links.len() > CONNECTIONS {
        return Err(Failure::input(format!(
            "one proxy takes at most {CONNECTIONS} links; start another for the rest"
        )));
    }
    let channel = args
        .noise
        .unplanned_channel(links.len() as u16, args.seed)?;
    let channel = Arc::new(Mutex::new(channel));
    raise_open_files(3 * links.len() + SPARE_FILES)?;

    let background = Background::start().map_err(Failure::other)?;
    let stop = Stop::on_request(&background, false)?;
    let listeners = links.iter().map(|link| listen(&background, link));
    let listeners = listeners.collect::<Result<Vec<_>, _>>()?;
    if let Some(address) = &args.status {
        status::serve(&background, address, channel.clone())?;
    }
    let seats = Arc::new(Semaphore::new(CONNECTIONS));
    for (index, (link, listener)) in links.iter().zip(listeners).enumerate() {
        for address in listener.addresses() {
            tracing::info!("the proxy listens on {address} for {}", link.target);
        }
        let carrier = Carrier {
            link: link.clone(),
            ends: [2 * index, 2 * index + 1].map(PartyId::from_index),
            channel: channel.clone(),
            delay: args.faults.delay,
            down: false.into(),
        };
        background.spawn(carrier.serve(listener, seats.clone()));
    }
    stop.wait()?;
    drop(background);

    let channel = lock(&channel);
    args.noise.finish(&channel)?;
    if args.json {
        print_parting(json_line(&channel.ledger())?)
    } else {
        print_parting(unplanned_table(&channel.ledger(), |row| name(links, row)))
    }
}

/// Binds a link's port, and refuses a link that would call itself without end.
fn listen(background: &Background, link: &Link) -> Result<Listener, Failure> {
    let listener = Listener::bind(background, &link.listen, "--link")?;
    let is_own = |target: SocketAddr| {
        listener.addresses().any(|own| {
            let any_local = own.ip().is_unspecified() && target.ip().is_loopback();
            own == target || (any_local && own.port() == target.port())
        })
    };
    // A name that does not resolve yet may do so when a caller comes.
    if link
        .target
        .to_socket_addrs()
        .into_iter()
        .flatten()
        .any(is_own)
    {
        return Err(Failure::input(format!(
            "--link {}={} leads back to itself; give the target another port",
            link.listen, link.target
        )));
    }
    Ok(listener)
}

fn name(links: &[Link], row: &LinkLedger) -> String {
    let Link { listen, target } = &links[row.from.index() / 2];
    let arrow = if row.from < row.to { "->" } else { "<-" };
    format!("{listen} {arrow} {target}")
}

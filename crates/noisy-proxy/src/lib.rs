//! The noisy channel between the parties of Baton.
//!
//! A party dials the proxy in place of its peer, and the proxy dials that peer. One thread then
//! carries every frame or byte of every link through one adversary with one budget. With `--link`
//! it does the same to any TCP streams, and knows no job. With `--wire` it plays serial wires.

mod args;
mod departures;
mod faults;
mod introducer;
mod link;
mod pair;
mod places;
mod status;
mod stop;
mod switchboard;
mod unplanned;
mod watch;
mod wire;
mod wire_args;

use std::path::Path;
use std::process::ExitCode;
use std::sync::{Arc, Mutex, mpsc};
use std::{io, thread};

use args::Args;
use baton_job::peers::Peers;
use baton_job::{Failure, Job, lock, raise_open_files};
use baton_net::handshake::Host;
use baton_net::socket::Listener;
use baton_net::{Background, Lane, Role};
use baton_report::ledger;
use baton_report::output::{print, print_json};
use baton_report::progress::Stderr;
use clap::{CommandFactory, Parser};
use introducer::Introducer;
use switchboard::{News, Switchboard};
use tokio::signal::unix::{SignalKind, signal};

/// Open files besides the links: standard streams, listeners, polls and status requests.
const SPARE_FILES: usize = 64;

/// The `noisy-proxy` command.
pub fn main() -> ExitCode {
    let args = Args::parse();
    let _log = args.log.init(|| Stderr);
    let result = match (&args.peers, args.completions) {
        (Some(peers), None) => run(&args, peers),
        (None, None) if args.link.is_empty() => wire::run(&args),
        (None, None) => unplanned::run(&args),
        (_, shell) => {
            let mut script = Vec::new();
            if let Some(shell) = shell {
                clap_complete::generate(shell, &mut Args::command(), "noisy-proxy", &mut script);
            }
            print(&String::from_utf8_lossy(&script))
        }
    };
    result.map_or_else(|failure| failure.report(), |()| ExitCode::SUCCESS)
}

fn run(args: &Args, path: &Path) -> Result<(), Failure> {
    let peers = Peers::load(path)?;
    let endpoint = peers.proxy.as_ref().ok_or_else(|| {
        Failure::input(format!(
            "{} names no proxy; add [proxy] with an `address` to every host's copy",
            path.display()
        ))
    })?;
    let job = match args.supervised {
        true => Job::load_staged(&peers.job, peers.parties.len(), path)?,
        false => peers.load_job()?,
    };
    args.faults.check(&job.plan)?;
    let noise = args.noise.noise(args.seed)?;
    let channel = args.noise.channel(job.plan.clone(), &noise)?;
    let channel = Arc::new(Mutex::new(channel));
    let parties = peers.parties.len();
    let lanes = Lane::all(&job.plan).len();
    raise_open_files(lanes * parties * (parties - 1) + SPARE_FILES)?;
    let (mut host, shared) = (Host::new(Role::Proxy, &peers, &job)?, channel.clone());
    host.tamper = Box::new(move |from, to, word| lock(&shared).carry_control(from, to, word));

    let broken = |error: io::Error| Failure::other(format!("cannot use the network: {error}"));
    let background = Background::start().map_err(broken)?;
    let setting = "the proxy's `listen` or `address` in peers.toml";
    let listener = Listener::bind(&background, endpoint.bind(), setting)?;
    let callers = peers
        .parties
        .iter()
        .skip(1)
        .flat_map(|party| &party.endpoint);
    host.check_reach(&Vec::from_iter(listener.addresses()), endpoint, callers);
    if let Some(address) = &args.status {
        status::serve(&background, address, channel.clone())?;
    }
    let (door, news) = mpsc::channel();
    let mut switchboard =
        Switchboard::new(&peers, &job.plan, channel.clone(), args.faults).map_err(broken)?;
    let introducer = Arc::new(Introducer::new(host, &peers, door, &switchboard));
    stop_on_request(&background, &introducer, args.supervised).map_err(broken)?;
    introducer.start(&background, listener, lanes);
    tracing::info!(
        "the proxy listens on {} for {parties} parties",
        endpoint.bind()
    );

    let mut shown = 0;
    let ending = switchboard.run(&news, &mut || {
        let spent = lock(&channel).spent();
        if args.supervised && args.json && spent != shown {
            shown = spent;
            let _ = print(&format!("{{\"spent\":{spent}}}\n"));
        }
    });
    drop(background);

    let channel = lock(&channel);
    let saved = args.noise.finish(&channel);
    let ledger = channel.ledger();
    if args.json {
        print_json(&ledger)?;
    } else {
        print(&ledger::table(&ledger, job.plan.figures()))?;
    }
    saved.and(ending)
}

/// Ends the run, with its ledger, on Ctrl-C, on SIGTERM and when a supervising parent has died.
fn stop_on_request(
    background: &Background,
    introducer: &Arc<Introducer>,
    supervised: bool,
) -> io::Result<()> {
    for kind in [SignalKind::interrupt(), SignalKind::terminate()] {
        let mut signals = background.within(|| signal(kind))?;
        let introducer = introducer.clone();
        background.spawn(async move {
            signals.recv().await;
            introducer.tell(News::Stop);
        });
    }
    if supervised {
        let introducer = introducer.clone();
        thread::Builder::new().spawn(move || {
            let _ = io::copy(&mut io::stdin(), &mut io::sink());
            introducer.tell(News::Stop);
        })?;
    }
    Ok(())
}

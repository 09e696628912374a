//! `party bridge`: carries TCP connections over a line, until it is stopped.

mod args;
mod metrics;
mod words;

use std::collections::VecDeque;
use std::sync::mpsc::{self, Receiver};
use std::thread::sleep;
use std::time::{Duration, Instant};

use baton_bridge::{Driver, MAX_CONNECTIONS, MAX_STREAMS, Services};
use baton_job::line::{DeviceName, Key};
use baton_job::{Failure, raise_open_files, stderr};
use baton_net::socket::Listener;
use baton_net::transport::status;
use baton_net::{Background, Real, start_line};
use baton_report::output::{json_line, print_parting};
use baton_report::progress::Ticker;
use tokio::sync::oneshot;

pub(crate) use self::args::Args;
use self::metrics::LineMetrics;
use crate::stopping::Stopper;

/// Open files besides the connections: the device, standard streams, polls and status requests.
const SPARE_FILES: usize = 64;
const SHOW_EVERY: Duration = Duration::from_secs(1);
/// The live line's speeds are those of this many showings, since slow lines deliver in lumps.
const SHOWINGS: usize = 5;
/// Without a terminal, the log gets the live line this often while bytes move.
const LOG_EVERY: Duration = Duration::from_secs(60);
/// How long a bridge that is stopped may take to tell the other end of its resets.
const LAST_WORDS: Duration = Duration::from_secs(1);

pub(crate) fn run(args: Args, live: bool, stopper: Stopper) -> Result<(), Failure> {
    let Some(device) = args.line.clone() else {
        return args.new_key.iter().try_for_each(|path| {
            Key::create(path)?;
            tracing::info!("wrote {}; copy it to the other end", path.display());
            Ok(())
        });
    };
    let key = args.key.as_deref().map(Key::read).transpose()?;
    raise_open_files(2 * MAX_CONNECTIONS + 3 * args.listen.len() + SPARE_FILES)?;
    let background = Background::start().map_err(Failure::other)?;
    let services = services(&args, &background)?;

    let (end, ending) = mpsc::channel();
    let stop = end.clone();
    background.on_stop_signal(move || drop(stop.send(Ok(()))))?;
    drop(stopper);
    let start = || {
        start_line(
            &Real,
            &device,
            args.settings,
            key.as_ref(),
            None,
            MAX_STREAMS,
        )
    };
    let (driver, driving) = background.within(start)?;
    background.spawn(async move {
        driving.await;
        let _ = end.send(Err(Failure::network(
            "stdin or stdout was closed, which ends the line; see the program at their other end",
        )));
    });
    if let Some(address) = &args.status {
        let driver = driver.clone();
        status::serve(&background, address, move || LineMetrics(driver.status()))?;
    }
    announce(&args, &device);
    let (serving, stopped) = oneshot::channel::<()>();
    let served = services.serve(driver.clone());
    background.spawn(async {
        tokio::select! {
            () = served => {}
            _ = stopped => {}
        }
    });

    let ending = watch(&driver, &ending, live);
    drop(serving);
    let since = Instant::now();
    let has_more_to_say = || {
        let status = driver.status();
        status.is_working() && (status.streams > 0 || driver.backlog() > 0)
    };
    while has_more_to_say() && since.elapsed() < LAST_WORDS {
        sleep(Duration::from_millis(10));
    }
    drop(background);
    if let unsent @ 1.. = driver.backlog() {
        tracing::warn!(
            "about {unsent} bytes have not reached the other end, which resets their streams once \
             a bridge runs here again"
        );
    }

    let totals = match args.json {
        true => json_line(&driver.status())?,
        false => words::totals(&driver.status()),
    };
    match device {
        DeviceName::Stdio => stderr::write(totals.as_bytes()),
        _ => print_parting(totals)?,
    }
    ending
}

fn services(args: &Args, background: &Background) -> Result<Services, Failure> {
    let mut services = Services::default();
    for (name, target) in &args.connect {
        if (services.targets.insert(name.clone(), target.clone())).is_some() {
            return Err(Failure::input(format!(
                "--connect names `{name}` twice; give each target its own name"
            )));
        }
    }
    for (name, address) in &args.listen {
        let listener = Listener::bind(background, address, "--listen")?;
        let sockets = listener.into_sockets().into_iter();
        services
            .listeners
            .extend(sockets.map(|it| (name.clone(), it)));
    }
    Ok(services)
}

fn announce(args: &Args, device: &DeviceName) {
    if args.key.is_none() {
        tracing::warn!(
            "there is no --key, so the line stops noise but not a forger; make one with --new-key"
        );
    }
    if args.listen.is_empty() && args.connect.is_empty() {
        tracing::warn!("there is no --listen and no --connect, so this end carries nothing");
    }
    for (name, address) in &args.listen {
        tracing::info!("callers of {address} reach `{name}` at the other end");
    }
    for (name, target) in &args.connect {
        tracing::info!("the other end reaches {target} as `{name}`");
    }
    tracing::info!("the bridge runs on {device} at {} baud", args.settings.baud);
}

/// Shows the line's figures until the bridge is to end.
fn watch(
    driver: &Driver,
    ending: &Receiver<Result<(), Failure>>,
    live: bool,
) -> Result<(), Failure> {
    let ticker = live.then(Ticker::new).flatten();
    let (period, kept) = match ticker {
        Some(_) => (SHOW_EVERY, SHOWINGS),
        None => (LOG_EVERY, 1),
    };
    let mut past = VecDeque::from([driver.status()]);
    loop {
        if let Ok(ending) = ending.recv_timeout(period) {
            return ending;
        }
        let now = driver.status();
        let [new, old] = [&now, &past[0]]
            .map(|it| it.statistics.useful_bytes_sent + it.statistics.useful_bytes_received);
        match &ticker {
            Some(ticker) => ticker.show(words::lately(&now, &past[0])),
            None if new > old => tracing::info!("{}", words::lately(&now, &past[0])),
            None => {}
        }
        past.push_back(now);
        past.drain(..past.len().saturating_sub(kept));
    }
}

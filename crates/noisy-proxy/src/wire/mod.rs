//! `noisy-proxy --wire`: the model of a serial wire between two ptys, on the real clock.

mod pty;

use std::io;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use baton_core::{Wire, WireSettings};
use baton_job::{Failure, lock, raise_open_files};
use baton_net::Background;
use baton_net::transport::status;
use baton_report::ledger::wire_table;
use baton_report::output::{json_line, print_parting};
use tokio::time::{Instant, sleep_until};

use self::pty::Pty;
use crate::args::Args;
use crate::status::{Accounts, WireRow};
use crate::stop::Stop;

const MOST_WIRES: usize = 1024;
/// The most bytes that `--delay` may keep in the air, in each direction.
const MOST_DELAYED_BYTES: f64 = 1e6;

pub(crate) fn run(args: &Args) -> Result<(), Failure> {
    let (paths, settings) = (&args.wires.wire, args.wires.settings(args.faults.delay));
    if paths.len() > MOST_WIRES {
        return Err(Failure::input(format!(
            "one proxy takes at most {MOST_WIRES} wires; start another for the rest"
        )));
    }
    if settings.delay.as_secs_f64() * f64::from(settings.baud) / 10.0 > MOST_DELAYED_BYTES {
        return Err(Failure::input(
            "this wire would hold over a million bytes; lower --delay or --baud",
        ));
    }
    let channel = (args.noise).unplanned_channel(paths.len() as u16, args.seed)?;
    let channel = Arc::new(Mutex::new(channel));
    raise_open_files(6 * paths.len() + crate::SPARE_FILES)?;

    let background = Background::start().map_err(Failure::other)?;
    let stop = Stop::on_request(&background, args.supervised)?;
    let mut ptys = Vec::new();
    for path in paths.as_flattened() {
        ptys.push(background.within(|| Pty::new(path))?);
    }
    let rows = paths.iter().flat_map(|[a, b]| [(a, b), (b, a)]);
    let rows = rows.map(|(from, to)| WireRow {
        from: from.display().to_string(),
        to: to.display().to_string(),
        ..WireRow::default()
    });
    let rows = Arc::new(Mutex::new(rows.collect::<Vec<_>>()));
    let (shown_channel, shown_rows) = (channel.clone(), rows.clone());
    let accounts = move || {
        let ledger = lock(&shown_channel).ledger();
        let wires = lock(&shown_rows).clone();
        Accounts { ledger, wires }
    };
    if let Some(address) = &args.status {
        status::serve(&background, address, accounts.clone())?;
    }
    let mut ptys = ptys.into_iter();
    let pairs = std::iter::from_fn(|| Some([ptys.next()?, ptys.next()?]));
    for (index, ([a, b], ends)) in paths.iter().zip(pairs).enumerate() {
        let mut wire = Wire::new(settings, args.seed.wrapping_add(index as u64));
        wire.set_channel(Duration::ZERO, channel.clone(), index);
        wire.set_faults(Duration::ZERO, args.wires.faults());
        let (rows, stopper) = (rows.clone(), stop.sender());
        background.spawn(async move {
            let error = carry(wire, settings, ends, &rows, index).await;
            let _ = stopper.send(Err(Failure::network(format!("a pty failed: {error}"))));
        });
        let (a, b, baud) = (a.display(), b.display(), settings.baud);
        tracing::info!("a wire joins {a} and {b} at {baud} baud");
    }
    let ending = stop.wait();
    drop(background);

    args.noise.finish(&lock(&channel))?;
    let accounts = accounts();
    if args.json {
        print_parting(json_line(&accounts)?)?;
    } else {
        let rows = accounts.wires.iter();
        let rows = rows.map(|row| (format!("{} -> {}", row.from, row.to), row.columns()));
        print_parting(wire_table(&accounts.ledger, &rows.collect::<Vec<_>>()))?;
    }
    ending
}

/// Moves the bytes of the wire with this `index` until a pty fails.
async fn carry(
    mut wire: Wire,
    settings: WireSettings,
    mut ends: [Pty; 2],
    rows: &Mutex<Vec<WireRow>>,
    index: usize,
) -> io::Error {
    let start = Instant::now();
    let (mut written, mut arrived) = ([[0; 4096]; 2], Vec::new());
    loop {
        let now = start.elapsed();
        for (end, pty) in ends.iter().enumerate() {
            arrived.clear();
            wire.read(end, now, &mut arrived);
            let row = &mut lock(rows)[2 * index + 1 - end];
            row.counts = wire.counts(1 - end);
            if !arrived.is_empty() {
                row.unread += (arrived.len() - pty.offer(&arrived)) as u64;
            }
        }
        // A cable is refilled when half empty, or each byte that left would wake this loop.
        let room = [0, 1].map(|end| match settings.buffer - wire.waiting(end) {
            _ if settings.overflows => written[end].len(),
            room if 2 * room >= settings.buffer => room.min(written[end].len()),
            _ => 0,
        });
        let (deadline, [a, b], [first, second]) = (wire.deadline(), &mut ends, &mut written);
        let (end, read) = tokio::select! {
            read = a.read(&mut first[..room[0]]), if room[0] > 0 => (0, read),
            read = b.read(&mut second[..room[1]]), if room[1] > 0 => (1, read),
            () = sleep_until(start + deadline.unwrap_or(now)), if deadline.is_some() => continue,
        };
        match read {
            Ok(0) => return io::ErrorKind::UnexpectedEof.into(),
            Ok(count) => wire.write(end, start.elapsed(), &written[end][..count]),
            Err(error) => return error,
        };
    }
}

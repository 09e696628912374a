//! What a bridge takes of a machine, and how long a keystroke waits.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::thread::{self, sleep};
use std::time::{Duration, Instant};
use std::{fs, io};

use anyhow::{Context, Result, ensure};
use baton_bridge::MAX_STREAMS;
use rustix::fs::{Mode, OFlags};

use super::FILE_BYTES;
use super::rig::{Bridges, Cable, Conditions, random, side_by_side};
use crate::document::table;
use crate::hardware;
use crate::party::Party;
use crate::process::Process;
use crate::sections::{Bench, against};

const MINUTE: Duration = Duration::from_secs(60);
const SPELL: Duration = Duration::from_secs(10);

/// What is measured, its target, and how.
type Case = (&'static str, Option<f64>, fn(&Party) -> Result<f64>);

const PATIENT: [Case; 3] = [
    (
        "Seconds for the slowest of 30 keystrokes' echoes, at 9,600 baud beside a file",
        Some(1.0),
        echo,
    ),
    ("% of a core, idle for a minute", Some(0.1), idle),
    (
        "% of a core, unplugged for a minute in a file that then arrives",
        Some(0.1),
        unplugged,
    ),
];
const BUSY: [Case; 4] = [
    (
        "% of a core for both ends, at 3 Mbaud with flips of 0.001",
        Some(100.0),
        fast,
    ),
    ("% of a core, under 3 Mbaud of junk", Some(100.0), junk),
    (
        "Peak MB, with ten streams busy both ways",
        Some(30.0),
        |party| memory(party, 10, 0),
    ),
    (
        "Peak MB, with 64 streams that nobody reads and 250 callers waiting",
        Some(30.0),
        |party| memory(party, MAX_STREAMS, 250),
    ),
];

pub(crate) fn measure(bench: &Bench) -> Result<String> {
    let row = |&(name, target, run): &Case| -> Result<_> {
        Ok(vec![
            name.into(),
            against(target, run(&bench.party).context(name)?),
        ])
    };
    let mut rows = side_by_side(&PATIENT, row)?;
    for case in &BUSY {
        rows.push(row(case)?);
    }
    let table = table(&["Figure", "Measured (target)"], 1, &rows);
    Ok(format!(
        "{table}\nEach figure is one run, on {}.",
        hardware::name()
    ))
}

fn quiet(baud: u32) -> Conditions {
    Conditions::new(0.0, 0.0).at(baud)
}

fn pids(processes: &mut [Process]) -> Vec<u32> {
    processes.iter_mut().map(|it| it.child().id()).collect()
}

/// The percent of a core that these processes use together during `work`.
fn cpu(pids: &[u32], work: impl FnOnce() -> Result<()>) -> Result<f64> {
    let ticks = |pid: &u32| -> Result<f64> {
        let stat = fs::read_to_string(format!("/proc/{pid}/stat"))?;
        let fields = stat
            .rsplit(')')
            .next()
            .unwrap_or_default()
            .split_whitespace();
        // User and system time, in hundredths of a second.
        fields
            .skip(11)
            .take(2)
            .map(|it| Ok(it.parse::<f64>()?))
            .sum()
    };
    let used = || pids.iter().map(ticks).sum::<Result<f64>>();
    let (before, start) = (used()?, Instant::now());
    work()?;
    Ok((used()? - before) / start.elapsed().as_secs_f64())
}

fn rest(pids: &[u32]) -> Result<f64> {
    cpu(&pids[..1], || {
        sleep(MINUTE);
        Ok(())
    })
}

/// Writes to a stream without end, and reads and drops what comes if `reads`.
fn flood(stream: &TcpStream, reads: bool) -> Result<()> {
    let (mut writer, mut reader) = (stream.try_clone()?, stream.try_clone()?);
    thread::spawn(move || io::copy(&mut io::repeat(1), &mut writer));
    if reads {
        thread::spawn(move || io::copy(&mut reader, &mut io::sink()));
    }
    Ok(())
}

fn echo(party: &Party) -> Result<f64> {
    let cable = Cable::new(party, quiet(9600))?;
    let bridges = Bridges::new(&cable)?;
    let ([mut typist, mut shell], [sender, mut receiver]) = (bridges.stream()?, bridges.stream()?);
    flood(&sender, false)?;
    thread::spawn(move || io::copy(&mut receiver, &mut io::sink()));
    // ssh sends a keystroke in 36 bytes.
    let (mut key, mut slowest) = ([0; 36], 0.0);
    for count in 0..30 {
        sleep(Duration::from_millis(500 + 17 * count));
        let start = Instant::now();
        typist.write_all(&key)?;
        shell.read_exact(&mut key)?;
        shell.write_all(&key)?;
        typist.read_exact(&mut key)?;
        slowest = start.elapsed().as_secs_f64().max(slowest);
    }
    Ok(slowest)
}

fn idle(party: &Party) -> Result<f64> {
    let cable = Cable::new(party, quiet(460_800))?;
    let mut bridges = Bridges::new(&cable)?;
    let _open = bridges.stream()?;
    rest(&pids(&mut bridges.processes))
}

fn unplugged(party: &Party) -> Result<f64> {
    let mut cable = Cable::new(party, quiet(460_800))?;
    let mut bridges = Bridges::new(&cable)?;
    let (pids, mut share) = (pids(&mut bridges.processes), 0.0);
    bridges.transfer(&[FILE_BYTES / 2; 2], |_| {
        cable.unplug()?;
        share = rest(&pids)?;
        cable.plug(quiet(460_800))
    })?;
    Ok(share)
}

fn fast(party: &Party) -> Result<f64> {
    const BYTES: usize = 10 * FILE_BYTES;
    let conditions = Conditions::new(0.001, 0.0).at(3_000_000);
    let cable = Cable::new(party, conditions)?;
    let mut bridges = Bridges::new(&cable)?;
    cpu(&pids(&mut bridges.processes), || {
        let seconds = bridges.transfer(&[BYTES], |_| Ok(()))?;
        let allowed = 1.2 * conditions.seconds(1.15 * BYTES as f64);
        ensure!(
            seconds <= allowed,
            "it fell behind: {seconds:.1} s for {allowed:.1}"
        );
        Ok(())
    })
}

fn junk(party: &Party) -> Result<f64> {
    let mut cable = Cable::new(party, quiet(3_000_000))?;
    let mut bridge = [cable.bridge(&["--line=b".into()])?];
    let pty = rustix::fs::open(
        cable.path("a"),
        OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC,
        Mode::empty(),
    )?;
    let junk = random(300_000 * SPELL.as_secs() as usize);
    let share = cpu(&pids(&mut bridge), || {
        Ok(fs::File::from(pty).write_all(&junk)?)
    })?;
    drop(bridge);
    ensure!(cable.unplug()?["unread"] == 0, "it fell behind");
    Ok(share)
}

/// The larger peak of the two ends. With callers `waiting`, the streams are never read.
fn memory(party: &Party, streams: usize, waiting: usize) -> Result<f64> {
    baton_job::raise_open_files(6 * streams + waiting + 64)?;
    // Unread streams fill the system's buffers first, which takes some 50 MB each way.
    let (baud, spell) = match waiting {
        0 => (3_000_000, SPELL),
        _ => (20_000_000, MINUTE),
    };
    let cable = Cable::new(party, quiet(baud))?;
    let mut bridges = Bridges::new(&cable)?;
    let open = (0..streams).map(|_| bridges.stream());
    let open = open.collect::<Result<Vec<_>>>()?;
    for stream in open.as_flattened() {
        flood(stream, waiting == 0)?;
    }
    let callers = (0..waiting).map(|_| bridges.call());
    let _callers = callers.collect::<Result<Vec<_>>>()?;
    sleep(spell);
    let peak = |pid: u32| -> Option<f64> {
        let status = fs::read_to_string(format!("/proc/{pid}/status")).ok()?;
        let kibibytes = status.split_once("VmHWM:")?.1.split_whitespace().next()?;
        Some(kibibytes.parse::<f64>().ok()? * 1024e-6)
    };
    let peaks = pids(&mut bridges.processes).into_iter().map(peak);
    let peaks = peaks
        .collect::<Option<Vec<_>>>()
        .context("a bridge has died")?;
    Ok(peaks.into_iter().fold(0.0, f64::max))
}

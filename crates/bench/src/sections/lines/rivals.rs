//! ZMODEM, Kermit and gensio over the same wire as `party bridge`.

use std::fs;
use std::process::{Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use baton_report::plot::{Axis, Chart, Drawing, PALETTE, Point, Series};

use super::FILE_BYTES;
use super::damage::{SOME_PACKETS, UART};
use super::rig::{Cable, Conditions, Crossing, cross, random, side_by_side};
use crate::document::table;
use crate::party::Party;
use crate::process::Process;
use crate::sections::noise::shannon_limit;
use crate::sections::{Bench, against};

const RATES: [f64; 8] = [0.0, 1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.03, 0.05];
/// The others are run at so many of the rates.
const RIVAL_RATES: usize = 5;
const TIME_LIMIT: f64 = 60.0;
const RIVALS: [&str; 3] = ["ZMODEM (lrzsz)", "C-Kermit", "gensio"];
const KERMIT: &str = "set carrier-watch off,set flow none,set prefixing minimal,set streaming off,\
    set reliable off,set window 31,set retry 0,set block-check 3,set file type binary,\
    set transfer display none";

/// One setting of one of the `RIVALS`, as two shell commands. The receiver runs in `out`.
struct Entrant {
    rival: usize,
    sender: String,
    receiver: String,
}

fn entrants() -> Vec<Entrant> {
    let zmodem = ["", "-w 2048", "-w 1024 -L 256"].map(|flags| Entrant {
        rival: 0,
        sender: format!("sz -b -q {flags} file <a >a"),
        receiver: "rz -b -q -y <../b >../b".into(),
    });
    let kermit = [90, 250, 1000, 4000, 9000].map(|size| {
        let settings = format!("{KERMIT},set receive packet-length {size}");
        let command =
            |line, verb| format!("kermit -Y -H -q -C 'set line {line},{settings},{verb},exit'");
        Entrant {
            rival: 1,
            sender: command("./a", "send file"),
            receiver: command("../b", "receive"),
        }
    });
    let gensio = [128, 1024, 4096].map(|size| {
        let command = |file, mode, line| {
            format!(
                "gensiot -i 'file({file})' \"relpkt(mode={mode},max_pktsize={}),\
                 msgdelim(readbuf={size},writebuf={size}),serialdev(nouucplock),$PWD/{line},460800n81,local\"",
                size - 5
            )
        };
        Entrant {
            rival: 2,
            sender: command("infile=file", "client", "a"),
            receiver: command("outfile=file,create", "server", "../b"),
        }
    });
    zmodem.into_iter().chain(kermit).chain(gensio).collect()
}

/// What one run achieved.
#[derive(Clone, Copy)]
struct Attempt {
    /// `None` unless the whole file came, and right.
    crossing: Option<Crossing>,
    /// The file's bytes a second, as a share of the line's.
    speed: f64,
}

impl Attempt {
    fn new(crossing: Option<Crossing>, bytes: usize) -> Self {
        let seconds = crossing.map_or(TIME_LIMIT, |it| it.seconds);
        let speed = Conditions::new(0.0, 0.0).seconds(bytes as f64) / seconds;
        Self { crossing, speed }
    }
}

pub(crate) fn measure(bench: &Bench) -> Result<String> {
    for program in ["sz", "rz", "kermit", "gensiot"] {
        let found = shell(&format!("which {program}")).status()?.success();
        ensure!(found, "no {program}; install lrzsz, ckermit and gensio-bin");
    }
    let flips = RATES.map(|rate| (rate.to_string(), Conditions::new(rate, 0.0)));
    let devices = [
        (
            "0.001 on a UART".into(),
            Conditions::new(0.001, 0.0).with(UART),
        ),
        (
            "None, and 10% of packets dropped".into(),
            Conditions::new(0.0, 0.0).with(SOME_PACKETS),
        ),
    ];
    let cases = [&flips[..], &devices].concat();
    let ours = side_by_side(&cases, |case| cross(&bench.party, case.1, FILE_BYTES))?;
    let (entrants, mut rows) = (entrants(), Vec::new());
    let mut curves: [Vec<Point>; 4] = Default::default();
    for (place, ((name, conditions), ours)) in cases.into_iter().zip(ours).enumerate() {
        let (rate, is_plotted) = (conditions.flips, place < RATES.len());
        curves[0].extend(is_plotted.then(|| (rate, Attempt::new(Some(ours), FILE_BYTES).speed)));
        if is_plotted && place >= RIVAL_RATES {
            continue;
        }
        let attempts = side_by_side(&entrants, |it| attempt(&bench.party, it, conditions))?;
        let mut row = vec![name, cell(Some(ours))];
        for (rival, curve) in curves[1..].iter_mut().enumerate() {
            let own = entrants
                .iter()
                .zip(&attempts)
                .filter(|it| it.0.rival == rival);
            let own: Vec<_> = own.map(|(_, attempt)| *attempt).collect();
            let speed = own.iter().map(|it| it.speed).fold(0.0, f64::max);
            curve.extend(is_plotted.then_some((rate, speed)));
            row.push(cell(best(&own)));
        }
        let target = match place {
            0 => Some(1.03),
            1 => None,
            _ => Some(1.0),
        };
        row.push(best(&attempts).map_or(String::new(), |best| {
            against(
                target,
                f64::max(ours.cost / best.cost, ours.seconds / best.seconds),
            )
        }));
        rows.push(row);
    }
    let heads = [
        &["Flips", "Baton"],
        &RIVALS[..],
        &["Baton over the best (target)"],
    ]
    .concat();
    let picture = bench.document.chart("lines", &chart(curves))?;
    Ok(format!("{picture}\n{}", table(&heads, 0, &rows)))
}

/// The least cost and the least time of the attempts that finished.
fn best(attempts: &[Attempt]) -> Option<Crossing> {
    let finished = attempts.iter().filter_map(|it| it.crossing);
    finished.reduce(|one, other| Crossing {
        cost: one.cost.min(other.cost),
        seconds: one.seconds.min(other.seconds),
    })
}

fn cell(crossing: Option<Crossing>) -> String {
    crossing.map_or("unfinished".into(), |it| {
        format!("{:.2}, {:.1} s", it.cost, it.seconds)
    })
}

fn shell(line: &str) -> Command {
    let mut command = Command::new("sh");
    command.arg("-c").arg(format!("exec {line}"));
    command
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(Stdio::null());
    command
}

fn attempt(party: &Party, entrant: &Entrant, conditions: Conditions) -> Result<Attempt> {
    let (mut cable, file) = (Cable::new(party, conditions)?, random(FILE_BYTES));
    let copy = cable.path("out/file");
    fs::write(cable.path("file"), &file)?;
    fs::create_dir(cable.path("out"))?;
    let receiver = Process::start(shell(&entrant.receiver).current_dir(cable.path("out")))?;
    // A sender that finds nobody would wait for a timeout.
    sleep(Duration::from_secs(1));
    let start = Instant::now();
    let sender = Process::start(shell(&entrant.sender).current_dir(cable.path("")))?;
    let size = || fs::metadata(&copy).map_or(0, |it| it.len() as usize);
    while size() < FILE_BYTES && start.elapsed().as_secs_f64() < TIME_LIMIT {
        sleep(Duration::from_millis(20));
    }
    let seconds = start.elapsed().as_secs_f64();
    drop((sender, receiver));
    let cost = cable.sent().context("the proxy failed")? / FILE_BYTES as f64;
    let arrived = fs::read(&copy).unwrap_or_default();
    let right = arrived
        .iter()
        .zip(&file)
        .take_while(|(a, b)| a == b)
        .count();
    let crossing = (arrived == file).then_some(Crossing { cost, seconds });
    Ok(Attempt::new(crossing, right))
}

fn chart(curves: [Vec<Point>; 4]) -> Chart {
    const STEPS: u32 = 60;
    let (low, high) = (RATES[1], RATES[RATES.len() - 1]);
    let limit = (0..=STEPS)
        .map(|step| low * (high / low).powf(f64::from(step) / f64::from(STEPS)))
        .map(|rate| (rate, 100.0 / shannon_limit(rate)));
    let names = ["party bridge"].into_iter().chain(RIVALS);
    let measured = names
        .zip(curves)
        .zip(PALETTE)
        .map(|((name, curve), colour)| {
            let noisy = curve[1..]
                .iter()
                .map(|&(rate, speed)| (rate, 100.0 * speed));
            Series::new(name, colour, Drawing::Measured(noisy.collect()))
        });
    let limit = Series::new(
        "Shannon's limit",
        PALETTE[6],
        Drawing::Dashed(limit.collect()),
    );
    Chart::single(
        "A file over a noisy serial line",
        Axis::logarithmic("chance that a bit flips", &RATES[1..]),
        Axis::from_zero("useful share of the line's speed, %", 100.0),
        measured.chain([limit]).collect(),
    )
}

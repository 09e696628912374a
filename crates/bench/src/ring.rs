//! The floor for a hop: processes that pass a few bytes round a ring of blocking TCP sockets.

use std::env;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};

use crate::process::Process;

/// As long as a frame with a one-bit payload.
const TOKEN_BYTES: usize = 17;

/// The seconds that `hops` hops take among `processes` processes.
pub(crate) fn time(processes: usize, hops: u64) -> Result<f64> {
    let laps = hops / processes as u64;
    ensure!(
        laps * processes as u64 == hops,
        "the hops must make whole laps"
    );
    let mut nodes = Vec::new();
    let mut ports = Vec::new();
    for place in 0..processes {
        let mut node = Process::start(
            Command::new(env::current_exe()?)
                .args(["--ring-node", &place.to_string()])
                .stdin(Stdio::piped())
                .stdout(Stdio::piped()),
        )?;
        ports.push(line_from(&mut node)?);
        nodes.push(node);
    }
    ports.rotate_left(1);
    for (node, port) in nodes.iter_mut().zip(ports) {
        let stdin = node.child().stdin.as_mut().context("no pipe")?;
        writeln!(stdin, "{port} {laps}")?;
    }
    let seconds = line_from(&mut nodes[0])?
        .parse()
        .context("the ring broke")?;
    for node in nodes {
        ensure!(
            node.wait()?.status.success(),
            "a process of the ring failed"
        );
    }
    Ok(seconds)
}

/// A node prints one line and then waits, so no more than that line is read.
fn line_from(node: &mut Process) -> Result<String> {
    let mut line = String::new();
    BufReader::new(node.child().stdout.as_mut().context("no pipe")?).read_line(&mut line)?;
    Ok(line.trim().into())
}

/// Prints its port, and reads the next node's port and the laps. The first node prints the time.
pub(crate) fn node(place: usize) -> Result<()> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    println!("{}", listener.local_addr()?.port());
    let mut line = String::new();
    io::stdin().read_line(&mut line)?;
    let (port, laps) = line.trim().split_once(' ').context("no port was given")?;
    let mut next = TcpStream::connect((Ipv4Addr::LOCALHOST, port.parse::<u16>()?))?;
    next.set_nodelay(true)?;
    let mut previous = listener.accept()?.0;
    let mut token = [0; TOKEN_BYTES];
    let mut lap = || -> io::Result<()> {
        if place == 0 {
            next.write_all(&token)?;
            previous.read_exact(&mut token)
        } else {
            previous.read_exact(&mut token)?;
            next.write_all(&token)
        }
    };
    // The first lap shows that the ring is complete.
    lap()?;
    let start = Instant::now();
    for _ in 0..laps.parse::<u64>()? {
        lap()?;
    }
    if place == 0 {
        println!("{}", start.elapsed().as_secs_f64());
    }
    Ok(())
}

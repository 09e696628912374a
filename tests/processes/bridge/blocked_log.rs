//! A stderr that nobody reads holds up no traffic and no signal.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, PipeReader, PipeWriter};
use std::process::{Child, Stdio};

use rustix::process::{Pid, kill_process};
use rustix::termios::{Action, tcflow};

use super::*;
use crate::support::{Cluster, SHORT, proxy};

/// A child that is killed with its test.
struct Mute(Child);

impl Mute {
    fn start(mut command: Command, stdout: impl Into<Stdio>, stderr: impl Into<Stdio>) -> Self {
        Self(command.stdout(stdout).stderr(stderr).spawn().unwrap())
    }

    fn code(&mut self) -> Option<i32> {
        wait_until("the exit", || self.0.try_wait().unwrap()).code()
    }

    fn stop(&mut self) -> Option<i32> {
        kill_process(Pid::from_child(&self.0), Signal::TERM).unwrap();
        self.code()
    }
}

impl Drop for Mute {
    fn drop(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}

fn full_pipe() -> (PipeReader, PipeWriter) {
    let (reader, mut writer) = io::pipe().unwrap();
    rustix::io::ioctl_fionbio(&writer, true).unwrap();
    while writer.write(b"\n").is_ok() {}
    rustix::io::ioctl_fionbio(&writer, false).unwrap();
    (reader, writer)
}

#[test]
fn a_wire_and_its_bridges_carry_and_stop() {
    let (mut cable, service, (_reader, full)) = (Cable::new(FAST), Service::new(), full_pipe());
    let pipe = || full.try_clone().unwrap();
    cable.unplug();
    let mut wire = proxy(&format!("{FAST} --wire a=b"));
    wire.current_dir(&cable.dir);
    let mut wire = Mute::start(wire, Stdio::null(), pipe());
    wait_until("the wire", || cable.path("b").exists().then_some(()));
    let [near, far] = [("a", service.listen()), ("b", service.connect())]
        .map(|(end, role)| cable.command(&format!("--line {end} {role} {FAST}")));
    let mut near = Mute::start(near, Stdio::null(), pipe());
    let mut far = Mute::start(far, pipe(), pipe());
    let caller = wait_until("the door", || {
        TcpStream::connect(service.door.address()).ok()
    });
    transfer(&caller, &service.answer(), 1000);
    // The totals of the second cannot be written.
    let codes = [near.stop(), far.stop(), wire.stop()];
    assert_eq!(codes, [Some(0), Some(1), Some(0)]);
}

#[test]
fn a_cluster_ends_right_behind_a_full_pipe_or_a_stopped_terminal() {
    let (cluster, screen) = (Cluster::new(2, SHORT).with_proxy(), Cable::new(FAST));
    let ((_reader, full), terminal) = (full_pipe(), screen.open("a"));
    tcflow(&terminal, Action::OOff).unwrap();
    let mut command = proxy("--peers");
    command.arg(cluster.write());
    let mut proxy = Mute::start(command, Stdio::null(), full.try_clone().unwrap());
    let output = |id: usize| cluster.dir().join(format!("output-{id}"));
    let parties = [(1, Stdio::from(full)), (2, terminal.into())].map(|(id, stderr)| {
        let mut command = cluster.command(id);
        command.env("TERM", "xterm");
        Mute::start(command, File::create(output(id)).unwrap(), stderr)
    });
    for ((id, mut party), expected) in (1..).zip(parties).zip(cluster.expected()) {
        assert_eq!(party.code(), Some(0));
        assert!(fs::read_to_string(output(id)).unwrap().contains(&expected));
    }
    assert_eq!(proxy.code(), Some(0));
}

#[test]
fn the_lines_that_are_dropped_are_counted() {
    const LINES: usize = 1500;
    let (folder, (reader, full)) = (tempfile::tempdir().unwrap(), full_pipe());
    let script = format!(
        "i=0; while [ $i -lt {LINES} ]; do i=$((i + 1)); printf 'chatter %d %04000d\\n' $i 0; done >&2\n\
         touch printed; exec sleep 300\n"
    );
    fs::write(folder.path().join("chatter.sh"), script).unwrap();
    let mut command = party("sim --parties 2 --step-timeout 1h --exec");
    command.arg("sh chatter.sh").current_dir(&folder);
    let _sim = Mute::start(command, Stdio::null(), full);
    let printed = folder.path().join("printed");
    wait_until("the prints", || printed.exists().then_some(()));
    let (mut shown, mut dropped) = (0, 0);
    for line in BufReader::new(reader).lines().map(Result::unwrap) {
        shown += usize::from(line.contains("chatter "));
        if let Some((start, _)) = line.split_once(" log lines were dropped") {
            dropped += start.rsplit(' ').next().unwrap().parse::<usize>().unwrap();
        }
        if shown + dropped >= LINES {
            break;
        }
    }
    assert!(shown > 0 && dropped > 0, "{shown} and {dropped}");
}

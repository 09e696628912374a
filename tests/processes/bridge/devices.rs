//! The kinds of device, and what happens when one is missing or goes away.

use std::fs::{self, Permissions};
use std::os::fd::OwnedFd;
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};

use rustix::fs::OFlags;
use rustix::termios::{
    Action, ControlModes, InputModes, OptionalActions, ioctl_tiocexcl, ioctl_tiocnxcl, tcflow,
    tcgetattr, tcsetattr,
};

use super::*;

#[test]
fn streams_go_on_after_the_device_was_lost() {
    let (mut cable, service) = (Cable::new(FAST), Service::new());
    let mut bridges = service.bridges(&cable, FAST);
    let (mut caller, mut server) = service.stream();
    let bytes = random(60_000);
    caller.write_all(&bytes).unwrap();
    server.read_exact(&mut [0; 1000]).unwrap();
    cable.unplug();
    for bridge in &mut bridges {
        bridge.wait_for_log("no such device");
    }
    caller.shutdown(Shutdown::Write).unwrap();
    cable.plug(FAST);
    assert!(rest(&server).unwrap() == bytes[1000..]);
    bridges[0].wait_for_log("a is back");
}

#[test]
fn a_serial_server_that_comes_late_meets_stdin_and_stdout() {
    let (cable, service) = (Cable::new(FAST), Service::new());
    let port = Reservation::new().unwrap();
    let (address, listen) = (port.address(), service.listen());
    let mut near = cable.bridge(&format!("--line tcp:{address} {FAST} {listen}"));
    near.wait_for_log("cannot reach the serial server");
    let (line, _) = TcpListener::bind(address).unwrap().accept().unwrap();
    line.set_nonblocking(true).unwrap();
    let copy = || OwnedFd::from(line.try_clone().unwrap());
    let mut far = cable.command(&format!("--line - {FAST} --json {}", service.connect()));
    let far = far.stdin(copy()).stdout(copy());
    let far = far.stderr(std::process::Stdio::piped()).spawn().unwrap();

    let (caller, server) = service.stream();
    transfer(&caller, &server, 10_000);
    line.shutdown(Shutdown::Both).unwrap();
    let ended = far.wait_with_output().unwrap();
    let log = String::from_utf8(ended.stderr).unwrap();
    assert_eq!(ended.status.code(), Some(4), "{log}");
    assert!(log.contains("\"useful_bytes_received\":10000"), "{log}");
    assert!(log.contains("stdin or stdout was closed"), "{log}");
}

#[test]
fn a_port_gets_its_settings_and_a_second_bridge_leaves_them() {
    let cable = Cable::new(FAST);
    let _first = cable.bridge("--line a --baud 57600 --stop-bits 2 --rts-cts");
    Process::run(&mut cable.command("--line a")).expect(4, &["in use", "fuser"]);
    let modes = tcgetattr(cable.open("a")).unwrap();
    assert_eq!(modes.output_speed(), 57_600);
    let wanted = ControlModes::CSTOPB | ControlModes::CRTSCTS | ControlModes::CLOCAL;
    assert!(modes.control_modes.contains(wanted | ControlModes::CREAD));
    let unwanted = InputModes::IGNPAR | InputModes::IXON | InputModes::IXOFF;
    assert!(!modes.input_modes.intersects(unwanted));
}

#[test]
fn a_port_that_another_program_holds_exclusively_is_refused() {
    let cable = Cable::new(FAST);
    stop(cable.bridge("--line a"));
    let holder = cable.open("a");
    ioctl_tiocexcl(&holder).unwrap();
    let mut bridge = Process::spawn(&mut cable.command("--line a"));
    wait_until("an end", || bridge.is_past("the bridge runs").then_some(()));
    assert!(bridge.has_ended(), "it has taken the port");
    bridge.wait().expect(4, &["in use", "fuser"]);
    ioctl_tiocnxcl(&holder).unwrap();
    cable.bridge("--line a");
}

/// Only who may pass the flag sets it on a pty, where it outlives a process that is killed.
#[test]
#[cfg(target_os = "linux")]
fn a_port_is_exclusive_while_a_bridge_runs_and_a_killed_one_can_start_again() {
    let cable = Cable::new(FAST);
    let holder = cable.open("a");
    ioctl_tiocexcl(&holder).unwrap();
    let may_pass = rustix::fs::open(cable.path("a"), OFlags::NOCTTY, 0.into()).is_ok();
    ioctl_tiocnxcl(&holder).unwrap();
    let is_open_to_others = || {
        let mut command = Command::new("setpriv");
        let flags = ["--bounding-set=-sys_admin", "--inh-caps=-sys_admin"];
        command.args(flags.iter().filter(|_| may_pass));
        let command = command.args(["stty", "-F", "a"]).current_dir(&cable.dir);
        Process::run(command).code == Some(0)
    };
    cable.bridge("--line a").kill();
    let bridge = cable.bridge("--line a");
    assert_eq!(is_open_to_others(), !may_pass);
    stop(bridge);
    assert!(is_open_to_others());
}

#[test]
fn modes_that_another_program_changes_are_set_again() {
    let (cable, service) = (Cable::new(FAST), Service::new());
    let [_near, mut far] = service.bridges(&cable, FAST);
    let ((caller, server), port) = (service.stream(), cable.open("b"));
    let mut modes = tcgetattr(&port).unwrap();
    modes.input_modes |= InputModes::IGNCR;
    tcsetattr(&port, OptionalActions::Now, &modes).unwrap();
    transfer(&caller, &server, 20_000);
    far.wait_for_log("another program has changed its modes");
    assert!(tcgetattr(&port).unwrap().input_modes.is_empty());
}

#[test]
fn a_device_without_permission_names_the_group() {
    let cable = Cable::new(FAST);
    fs::set_permissions(cable.path("a"), Permissions::from_mode(0o000)).unwrap();
    let mut command = cable.command("--line a");
    if rustix::process::geteuid().is_root() {
        let party = command.get_program().to_owned();
        command = Command::new("setpriv");
        command.args(["--bounding-set=-dac_override", "--inh-caps=-dac_override"]);
        command.arg(party).args(["bridge", "--line", "a"]);
    }
    Process::run(command.current_dir(&cable.dir)).expect(4, &["permission", "dialout"]);
}

#[test]
fn bad_flags_and_files_name_their_fix() {
    let cable = Cable::new(FAST);
    fs::write(cable.path("short"), "secret\n").unwrap();
    let twice = "--line a --connect it=127.0.0.1:1 --connect it=127.0.0.1:2";
    for (flags, code, words) in [
        ("--line missing", 4, "/dev/serial/by-id"),
        ("--line short", 2, "not a serial port"),
        ("--line tcp:nowhere", 2, "host:port"),
        ("--line a --key missing", 2, "--new-key"),
        ("--line a --key short", 2, "this one has 6"),
        ("--line a --listen 2222", 2, "ssh=2222"),
        ("--line a --listen ssh=99999", 2, "from 1 to 65535"),
        ("--line a --connect ssh=22", 2, "host:port"),
        ("--line a --turnaround 5ms", 2, "--half-duplex"),
        ("--line a --pace 0", 2, "bytes a second"),
        ("--line a --packet-bytes 31", 2, "from 32 to 256"),
        (twice, 2, "twice"),
        ("--new-key short", 2, "it exists"),
        ("", 2, "--line"),
    ] {
        Process::run(&mut cable.command(flags)).expect(code, &[words]);
    }
    assert_eq!(fs::read(cable.path("short")).unwrap(), b"secret\n");
}

#[test]
fn a_new_key_is_fresh_and_private() {
    let cable = Cable::new(FAST);
    let [first, second] = ["first", "second"].map(|name| {
        Process::run(&mut cable.command(&format!("--new-key {name}"))).expect(0, &[]);
        let mode = fs::metadata(cable.path(name)).unwrap().permissions().mode();
        assert_eq!(mode & 0o777, 0o600);
        fs::read_to_string(cable.path(name)).unwrap()
    });
    assert_eq!(first.len(), 65);
    assert_ne!(first, second);
}

#[test]
fn a_device_that_takes_no_bytes_is_named() {
    let (cable, service) = (Cable::new(FAST), Service::new());
    let [mut near, _far] = service.bridges(&cable, FAST);
    let (caller, server) = service.stream();
    let port = fs::File::options()
        .write(true)
        .custom_flags(OFlags::NOCTTY.bits() as i32)
        .open(cable.path("a"))
        .unwrap();
    tcflow(&port, Action::OOff).unwrap();
    thread::scope(|scope| {
        scope.spawn(|| transfer(&caller, &server, 1000));
        near.wait_for_log("it takes no bytes");
        tcflow(&port, Action::OOn).unwrap();
    });
}

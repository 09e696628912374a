//! What the log and the live line say.

use std::fs;

use super::*;

#[test]
fn silence_junk_and_an_echo_are_told_apart() {
    let (quiet, mirror) = (Cable::new(FAST), Cable::new("--echo"));
    let mut lonely = quiet.bridge("--line a --baud 460800");
    let mut echoed = mirror.bridge("--line a");
    lonely.wait_for_log("there is no --key");
    lonely.wait_for_log("a: silence");
    let mut other = quiet.open("b");
    wait_until("junk", || {
        other.write_all(&random(200)).unwrap();
        lonely.is_past("a: junk").then_some(())
    });
    lonely.wait_for_log("also runs at 460800 baud");
    echoed.wait_for_log("a: echo");
}

#[test]
fn another_key_is_named_and_carries_nothing() {
    let (cable, service) = (Cable::new(FAST), Service::new());
    fs::write(cable.path("key"), "0123456789abcdef").unwrap();
    let near = cable.bridge(&format!("--line a {FAST} {}", service.listen()));
    let _caller = service.call();
    let far = cable.bridge(&format!("--line b {FAST} --key key {}", service.connect()));
    for bridge in &mut [near, far] {
        bridge.wait_for_log("another key");
    }
    assert!(service.server.accept().is_err());
}

#[test]
fn only_a_key_that_looks_typed_is_warned_of() {
    let cable = Cable::new(FAST);
    fs::write(cable.path("typed"), "correct horse battery staple\n").unwrap();
    Process::run(&mut cable.command("--new-key made")).expect(0, &[]);
    for (key, is_typed) in [("typed", true), ("made", false)] {
        let log = stop(cable.bridge(&format!("--line a --key {key}"))).stderr;
        assert_eq!(log.contains("looks typed"), is_typed, "{log}");
    }
}

#[test]
fn an_unknown_service_and_a_refused_target_are_named_at_both_ends() {
    let (cable, unknown, refused) = (Cable::new(FAST), Service::new(), Service::new());
    let nobody = Reservation::new().unwrap();
    let doors = format!(
        "{} --listen ssh={}",
        refused.listen(),
        unknown.door.address()
    );
    let near = cable.bridge(&format!("--line a {FAST} {doors}"));
    let far = cable.bridge(&format!(
        "--line b {FAST} --connect it={}",
        nobody.address()
    ));
    before_reset(&unknown.call());
    before_reset(&refused.call());
    for bridge in &mut [near, far] {
        bridge.wait_for_log("--connect ssh=HOST:PORT");
        bridge.wait_for_log("the target of `it`");
    }
}

#[test]
fn a_serial_server_that_eats_xon_and_xoff_carries_and_is_named() {
    let (cable, service) = (Cable::new(FAST), Service::new());
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    let line = format!("--line tcp:{} {FAST}", server.local_addr().unwrap());
    let _near = cable.bridge(&format!("{line} {} --packet-bytes 40", service.listen()));
    let mut far = cable.bridge(&format!("{line} {}", service.connect()));
    let ends = [(); 2].map(|()| server.accept().unwrap().0);
    for from in [0, 1] {
        let [mut from, mut to] = [from, 1 - from].map(|it| ends[it].try_clone().unwrap());
        to.set_nodelay(true).unwrap();
        thread::spawn(move || {
            let mut bytes = [0; 4096];
            while let Ok(count @ 1..) = from.read(&mut bytes) {
                let kept = bytes[..count]
                    .iter()
                    .filter(|it| ![0x11, 0x13].contains(it));
                let _ = to.write_all(&kept.copied().collect::<Vec<_>>());
            }
        });
    }
    let (caller, server) = service.stream();
    transfer(&caller, &server, 30_000);
    far.wait_for_log("the bytes 0x11 (XON), 0x13 (XOFF)");
    far.wait_for_log("raw mode");
}

#[test]
fn a_terminal_shows_the_live_line() {
    let (cable, screen) = (Cable::new(FAST), Cable::new(FAST));
    let _far = cable.bridge(&format!("--line b {FAST}"));
    let mut command = Command::new("sh");
    command.args(["-c", "exec \"$0\" bridge --line a 2>\"$1\""]);
    command
        .arg(env!("CARGO_BIN_EXE_party"))
        .arg(screen.path("a"));
    let _near = Process::spawn(command.current_dir(&cable.dir).env("TERM", "xterm"));
    let (mut terminal, mut shown) = (screen.open("b"), Vec::new());
    rustix::io::ioctl_fionbio(&terminal, true).unwrap();
    wait_until("the live line", || {
        let _ = terminal.read_to_end(&mut shown);
        let text = String::from_utf8_lossy(&shown);
        let parts = ["out 0 B/s, in 0 B/s; flips ", "lost bytes ", "sent again"];
        parts.iter().all(|it| text.contains(it)).then_some(())
    });
}

//! What callers and servers see of a line.

use std::fs;

use super::*;

#[test]
fn files_cross_a_bad_line_both_ways_and_the_figures_tell_of_it() {
    let (mut cable, service) = (Cable::new(&format!("{FAST} {BAD}")), Service::new());
    Process::run(&mut cable.command("--new-key key")).expect(0, &[]);
    let key = fs::read_to_string(cable.path("key")).unwrap();
    fs::write(cable.path("edited"), format!("\u{feff}{}\r\n", key.trim())).unwrap();
    let status = Reservation::new().unwrap();
    let (listen, connect, address) = (service.listen(), service.connect(), status.address());
    let near = cable.bridge(&format!(
        "--line a {FAST} --key key {listen} --json --status {address}"
    ));
    let caller = service.call();
    let far = cable.bridge(&format!("--line b {FAST} --key edited {connect}"));
    let server = service.answer();
    transfer(&caller, &server, 30_000);
    transfer(&server, &caller, 20_000);

    let metrics = metrics(&status);
    let expected = "\nbaton_useful_bytes_received_total 20000\n";
    assert!(metrics.contains(expected), "{metrics}");
    let totals = stop(near).json();
    assert_eq!(totals["useful_bytes_sent"], 30_000);
    let measured = totals["flip_rate"].as_f64().unwrap();
    assert!((0.005..0.02).contains(&measured), "{totals}");
    assert!(
        totals["payload_bytes_resent"].as_u64() > Some(0),
        "{totals}"
    );
    assert!(stop(far).stdout.contains("received  30,000 useful bytes"));
    assert!(cable.unplug()["wires"][0]["lost"].as_u64() > Some(0));
}

#[test]
fn both_directions_move_on_a_half_duplex_radio_that_echoes_and_overflows() {
    let radio = "--half-duplex --turnaround 2ms";
    let cable = Cable::new(&format!("--baud 230400 {radio} --echo --buffer 4000"));
    let service = Service::new();
    let _bridges = service.bridges(&cable, &format!("{FAST} {radio} --pace 22000"));
    let (caller, server) = service.stream();
    thread::scope(|scope| {
        scope.spawn(|| transfer(&caller, &server, 20_000));
        transfer(&server, &caller, 20_001);
    });
}

#[test]
fn a_reader_that_stops_holds_up_only_its_own_stream() {
    let fastest = "--baud 20000000";
    let (cable, service) = (Cable::new(fastest), Service::new());
    let _bridges = service.bridges(&cable, fastest);
    let (mut stuck, server) = service.stream();
    // Loopback buffers some megabytes, and then the sender's write times out.
    stuck
        .set_write_timeout(Some(Duration::from_secs(2)))
        .unwrap();
    let mut sent = 0;
    while let Ok(count) = stuck.write(&[1; 1 << 16]) {
        sent += count;
    }
    let (caller, other) = service.stream();
    transfer(&caller, &other, 100_000);
    stuck.shutdown(Shutdown::Write).unwrap();
    assert_eq!(rest(&server).unwrap().len(), sent);
}

#[test]
fn a_bridge_that_is_stopped_says_what_it_has_not_delivered() {
    let (cable, service) = (Cable::new("--baud 9600"), Service::new());
    let [near, _far] = service.bridges(&cable, "--baud 9600");
    let (mut caller, mut server) = service.stream();
    transfer(&server, &caller, 1);
    caller.write_all(&random(30_000)).unwrap();
    caller.shutdown(Shutdown::Write).unwrap();
    server.read_exact(&mut [0; 1000]).unwrap();
    stop(near).expect(0, &["have not reached the other end"]);
}

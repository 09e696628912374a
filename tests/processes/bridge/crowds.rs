//! More callers than a bridge or a target has room for.

use super::*;

#[test]
fn callers_beyond_the_limit_wait_their_turn() {
    const CALLERS: u8 = 200;
    let (cable, service) = (Cable::new(FAST), Service::new());
    let _bridges = service.bridges(&cable, FAST);
    let callers = (0..CALLERS).map(|number| {
        let mut caller = service.call();
        caller.write_all(&[number]).unwrap();
        caller.shutdown(Shutdown::Write).unwrap();
        caller
    });
    let callers: Vec<_> = callers.collect();
    for _ in 0..CALLERS {
        let mut server = service.answer();
        server.write_all(&rest(&server).unwrap().repeat(2)).unwrap();
    }
    for (number, caller) in (0..).zip(&callers) {
        assert_eq!(rest(caller).unwrap(), [number; 2]);
    }
}

#[test]
fn idle_callers_of_one_service_lock_out_no_other() {
    let (cable, busy, other) = (Cable::new(FAST), Service::new(), Service::new());
    let flags = |of: fn(&Service) -> String| {
        let second = of(&other).replace("it=", "other=");
        format!("{FAST} {} {second}", of(&busy))
    };
    let mut near = cable.bridge(&format!("--line a {}", flags(Service::listen)));
    let _far = cable.bridge(&format!("--line b {}", flags(Service::connect)));
    let _idle: Vec<_> = (0..120).map(|_| busy.call()).collect();
    near.wait_for_log("callers of `it` must wait");
    let _served: Vec<_> = (0..4).map(|_| other.stream()).collect();
}

#[test]
#[cfg(target_os = "linux")]
fn both_bridges_ask_whether_an_idle_peer_is_still_there() {
    let (cable, service) = (Cable::new(FAST), Service::new());
    let _bridges = service.bridges(&cable, FAST);
    let (caller, server) = service.stream();
    for ours in [&caller, &server] {
        let [peer, local] = [ours.peer_addr(), ours.local_addr()].map(|it| it.unwrap().port());
        let theirs = format!(":{peer:04X} 0100007F:{local:04X} 01 00000000:00000000 02:");
        // The last field names the socket's timer, and 2 is that of keepalive.
        let has_timer = || {
            std::fs::read_to_string("/proc/net/tcp")
                .unwrap()
                .contains(&theirs)
        };
        wait_until("a keepalive timer", || has_timer().then_some(()));
    }
}

#[test]
fn callers_wait_for_a_target_whose_queue_is_full() {
    let (cable, service) = (Cable::new(FAST), Service::new());
    rustix::net::listen(&service.server, 0).unwrap();
    let _bridges = service.bridges(&cable, FAST);
    let _first = TcpStream::connect(service.server.local_addr().unwrap()).unwrap();
    let caller = service.call();
    // Longer than a party waits for a host that does not answer.
    thread::sleep(Duration::from_millis(3300));
    assert!(caller.take_error().unwrap().is_none());
    service.answer();
    transfer(&caller, &service.answer(), 100);
}

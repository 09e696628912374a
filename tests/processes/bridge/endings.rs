//! How streams end when a caller, a server or a bridge breaks off.

use rustix::net::sockopt::{set_socket_linger, set_socket_recv_buffer_size};

use super::*;

const FASTEST: &str = "--baud 20000000";

#[test]
fn a_reset_passes_either_way_also_after_a_half_close() {
    let (cable, service) = (Cable::new(FAST), Service::new());
    let _bridges = service.bridges(&cable, FAST);
    let reset = |stream: TcpStream| set_socket_linger(stream, Some(Duration::ZERO)).unwrap();
    let (caller, server) = service.stream();
    reset(caller);
    before_reset(&server);
    let (caller, server) = service.stream();
    reset(server);
    before_reset(&caller);

    let (caller, server) = service.stream();
    transfer(&caller, &server, 10);
    reset(caller);
    wait_until("the reset", || server.take_error().unwrap());
}

#[test]
fn the_streams_of_a_bridge_that_dies_or_stops_never_look_whole() {
    let (cable, service) = (Cable::new(FAST), Service::new());
    let [mut near, mut far] = service.bridges(&cable, FAST);
    let (caller, server) = service.stream();
    far.kill();
    before_reset(&server);
    let _far = cable.bridge(&format!("--line b {FAST} {}", service.connect()));
    before_reset(&caller);
    near.wait_for_log("has restarted");

    let (caller, server) = service.stream();
    transfer(&server, &caller, 1000);
    stop(near);
    let _near = cable.bridge(&format!("--line a {FAST}"));
    before_reset(&server);
}

#[test]
fn a_reset_comes_behind_the_bytes_before_it_in_both_directions() {
    let (cable, service) = (Cable::new(FAST), Service::new());
    let _bridges = service.bridges(&cable, FAST);
    // The reader of the second size has no room for it all, and the last one writes before it reads.
    set_socket_recv_buffer_size(&service.server, 8192).unwrap();
    for (size, from_caller, answer) in [(20_000, false, 0), (60_000, true, 0), (20_000, true, 99)] {
        let (caller, server) = service.stream();
        let (mut sender, mut reader) = if from_caller {
            (caller, server)
        } else {
            (server, caller)
        };
        reader.write_all(b"unread").unwrap();
        sender.peek(&mut [0]).unwrap();
        sender.write_all(&random(size)).unwrap();
        drop(sender);
        reader.write_all(&random(answer)).unwrap();
        thread::sleep(Duration::from_millis(size as u64 / 60));
        let bytes = before_reset(&reader);
        assert!(bytes == random(size), "{} of {size}", bytes.len());
    }
}

#[test]
fn a_server_that_only_writes_learns_that_its_caller_has_gone() {
    let (cable, service) = (Cable::new(FASTEST), Service::new());
    let _bridges = service.bridges(&cable, FASTEST);
    let (caller, mut server) = service.stream();
    let writer = thread::spawn(move || while server.write_all(&[1; 4096]).is_ok() {});
    caller.peek(&mut [0]).unwrap();
    drop(caller);
    wait_until("the write to fail", || writer.is_finished().then_some(()));
}

#[test]
fn what_has_arrived_is_the_readers_though_the_senders_bridge_restarts() {
    let (cable, service) = (Cable::new(FASTEST), Service::new());
    set_socket_recv_buffer_size(&service.server, 8192).unwrap();
    let status = Reservation::new().unwrap();
    let listen = format!("--line a {FASTEST} {}", service.listen());
    let mut near = cable.bridge(&listen);
    let (connect, address) = (service.connect(), status.address());
    let mut far = cable.bridge(&format!("--line b {FASTEST} {connect} --status {address}"));
    let [(mut whole, of_whole), (mut cut, of_cut)] = [(); 2].map(|()| service.stream());
    let bytes = random(250_000);
    whole.write_all(&bytes).unwrap();
    whole.shutdown(Shutdown::Write).unwrap();
    cut.write_all(&bytes).unwrap();
    let all = "baton_useful_bytes_received_total 500000";
    wait_until("all to arrive", || {
        metrics(&status).contains(all).then_some(())
    });
    // It goes behind the end of the first stream.
    let (caller, server) = service.stream();
    transfer(&caller, &server, 1000);

    near.kill();
    let _near = cable.bridge(&listen);
    far.wait_for_log("has restarted");
    assert!(rest(&of_whole).unwrap() == bytes);
    assert!(before_reset(&of_cut) == bytes);
}

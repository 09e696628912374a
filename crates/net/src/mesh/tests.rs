//! The mesh keeps the promises of [`Links`], with two parties in one process.

use std::{fs, thread};

use tempfile::TempDir;

use super::*;
use crate::certs;
use crate::socket::Reservation;

const FRAME: Duration = Duration::from_secs(2);

/// Two connected parties, whose job sends frames of 1,024 bits.
fn pair(tls: bool) -> [Mesh; 2] {
    let dir = TempDir::new().unwrap();
    let ports = [(); 2].map(|()| Reservation::new().unwrap());
    let mut text: String = "[job]\nprotocol = 'sum'\nlength = 32\nscheme = 'plain'\n".into();
    for (id, port) in (1..).zip(&ports) {
        text += &format!("[[party]]\nid = {id}\naddress = '{}'\n", port.address());
    }
    if tls {
        certs::generate(dir.path(), 2).unwrap();
        text += "[tls]\ndir = '.'\n";
    }
    let path = dir.path().join("peers.toml");
    fs::write(&path, text).unwrap();
    let peers = Peers::load(&path).unwrap();
    assert_eq!(peers.timeouts.frame, FRAME);
    let job = peers.load_job().unwrap();
    let meshes = [1, 2].map(|id| Mesh::open(&peers, &job, PartyId::new(id)).unwrap());
    for mesh in &meshes {
        mesh.form(peers.timeouts.connect, &mut |_| ()).unwrap();
    }
    meshes
}

fn other(mesh: &Mesh) -> PartyId {
    PartyId::new(3 - mesh.roster.me.get())
}

fn send(mesh: &mut Mesh, slot: u64, width: usize) {
    mesh.send(other(mesh), Slot(slot), Bits::from_u64(slot, width));
}

fn receive(mesh: &mut Mesh, slot: u64) -> Arrival {
    lock(&mesh.hub).receive(other(mesh), Slot(slot)).unwrap()
}

#[test]
fn earlier_frames_are_dropped_and_later_ones_kept() {
    let [mut one, mut two] = pair(false);
    // This party never waits, so it is the background thread that writes.
    for slot in [0, 3, 7] {
        send(&mut one, slot, 5);
    }
    assert_eq!(receive(&mut two, 3), Arrival::Frame(Bits::from_u64(3, 5)));
    assert_eq!(receive(&mut two, 4), Arrival::Passed(Slot(7)));
    assert_eq!(receive(&mut two, 7), Arrival::Frame(Bits::from_u64(7, 5)));
    thread::scope(|scope| {
        scope.spawn(|| lock(&one.hub).close(true).unwrap());
        assert_eq!(receive(&mut two, 8), Arrival::Passed(Slot::END));
        lock(&two.hub).close(true).unwrap();
    });
    assert_eq!(lock(&two.hub).traffic().received_bits, 15);
}

#[test]
fn both_may_send_far_more_than_the_sockets_hold_before_either_reads() {
    const FRAMES: u64 = 80_000;
    for tls in [false, true] {
        let mut meshes = pair(tls);
        for mesh in &mut meshes {
            (0..FRAMES).for_each(|slot| send(mesh, slot, 1024));
        }
        for mesh in &mut meshes {
            for slot in 0..FRAMES {
                assert_eq!(
                    receive(mesh, slot),
                    Arrival::Frame(Bits::from_u64(slot, 1024))
                );
            }
        }
    }
}

#[test]
fn a_busy_peer_is_waited_for_until_the_outer_deadline() {
    let [_busy, mut waiting] = pair(false);
    lock(&waiting.hub).deadline = 2 * FRAME;
    let start = SystemTime::now();
    assert_eq!(receive(&mut waiting, 0), Arrival::Silence);
    assert!(start.elapsed().unwrap() > FRAME * 3 / 2);
}

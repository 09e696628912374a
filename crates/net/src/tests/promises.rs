//! The mesh keeps the promises of `Links` and `Streams`, with two parties in one process.

use std::sync::Arc;
use std::time::Duration;
use std::{fs, thread};

use baton_core::{Arrival, Bits, PartyId, Patience, Slot};
use baton_job::Failure;
use baton_job::peers::Peers;
use tempfile::TempDir;
use tokio::time::Instant;

use super::world::World;
use crate::bare::Bare;
use crate::certs;
use crate::framed::Framed;
use crate::handshake::draw_session;
use crate::lane::Lane;
use crate::mesh::{Hub, Kind, Mesh};
use crate::socket::Reservation;
use crate::transport::system::{Real, System};

const FRAME: Duration = Duration::from_secs(2);

/// Two parties on real sockets, whose job sends frames of 1,024 bits.
fn pair<K: Kind>(scheme: &str, tls: bool) -> [Mesh<K>; 2] {
    pair_on(Arc::new(Real), scheme, tls)
}

/// Gives `test` such a pair on virtual time.
fn with_virtual_pair<K: Kind>(scheme: &'static str, test: fn([Mesh<K>; 2])) {
    let mut world = World::default();
    let process = world.spawn(1, move |system| test(pair_on(system, scheme, false)));
    world.finish(process);
}

fn pair_on<K: Kind>(system: Arc<dyn System>, scheme: &str, tls: bool) -> [Mesh<K>; 2] {
    let dir = TempDir::new().unwrap();
    let ports = [(); 2].map(|()| Reservation::new().unwrap());
    let mut text = format!("[job]\nprotocol = 'sum'\nlength = 32\nscheme = '{scheme}'\n");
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
    let meshes = [1, 2].map(|id| {
        Mesh::new(
            system.clone(),
            &peers,
            &job,
            PartyId::new(id),
            draw_session(false),
            Default::default(),
        )
        .unwrap()
    });
    for mesh in &meshes {
        mesh.connect(&peers, false).unwrap();
    }
    for mesh in &meshes {
        mesh.form(peers.timeouts.connect, &mut |_| ()).unwrap();
    }
    meshes
}

fn kept_bytes<K: Kind>(hub: &Hub<K>, to: PartyId) -> usize {
    hub.links[to].backlog.bytes.len()
}

fn other<K>(mesh: &Mesh<K>) -> PartyId {
    PartyId::new(3 - mesh.roster.me.get())
}

fn send(mesh: &mut Mesh<Framed>, slot: u64, width: usize) {
    mesh.hub()
        .send(other(mesh), Slot(slot), Bits::from_u64(slot, width));
}

fn receive(mesh: &mut Mesh<Framed>, slot: u64) -> Arrival {
    let mut hub = mesh.hub();
    let arrival = hub.receive(other(mesh), Slot(slot), &mut |_| ());
    hub.acknowledge();
    arrival.unwrap()
}

#[test]
fn earlier_frames_are_dropped_and_later_ones_kept() {
    let [mut one, mut two] = pair("plain", false);
    // This party never waits, so it is the background thread that writes.
    for slot in [0, 3, 7] {
        send(&mut one, slot, 5);
    }
    assert_eq!(receive(&mut two, 3), Arrival::Frame(Bits::from_u64(3, 5)));
    assert_eq!(receive(&mut two, 4), Arrival::Passed(Slot(7)));
    assert_eq!(receive(&mut two, 7), Arrival::Frame(Bits::from_u64(7, 5)));
    thread::scope(|scope| {
        scope.spawn(|| one.hub().close(true).unwrap());
        assert_eq!(receive(&mut two, 8), Arrival::Passed(Slot::END));
        two.hub().close(true).unwrap();
    });
    assert_eq!(two.hub().traffic().received_bits, 15);
}

#[test]
fn both_may_send_far_more_than_the_sockets_hold_before_either_reads() {
    const FRAMES: u64 = 80_000;
    for tls in [false, true] {
        let mut meshes = pair("plain", tls);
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
    with_virtual_pair("rotating", |[_busy, mut waiting]| {
        waiting.hub().deadline = 2 * FRAME;
        let start = Instant::now();
        assert_eq!(receive(&mut waiting, 0), Arrival::Silence);
        assert_eq!(start.elapsed().as_secs_f64().round(), 4.0);
    });
}

#[test]
fn a_scheme_that_cannot_recover_a_frame_never_goes_on_without_it() {
    with_virtual_pair::<Framed>("plain", |[_busy, waiting]| {
        let mut hub = waiting.hub();
        hub.deadline = FRAME / 4;
        let failure = hub
            .receive(other(&waiting), Slot(0), &mut |_| ())
            .unwrap_err();
        assert!(failure.to_string().contains("sent no frame"), "{failure}");
    });
}

#[test]
fn only_what_the_peer_may_lack_is_kept() {
    let [mut one, mut two] = pair("plain", false);
    (0..1000).for_each(|slot| send(&mut one, slot, 1024));
    (0..1000).for_each(|slot| _ = receive(&mut two, slot));
    // The acknowledgements come before this.
    send(&mut two, 0, 1);
    receive(&mut one, 0);
    assert!((1..=16 << 10).contains(&kept_bytes(&one.hub(), other(&one))));

    let [one, _two] = pair::<Bare>("direct", false);
    let mut hub = one.hub();
    for bytes in [100, 20, 3] {
        hub.write(other(&one), &vec![0; bytes]);
        hub.milestone();
        assert_eq!(kept_bytes(&hub, other(&one)), bytes);
    }
}

fn read(mesh: &Mesh<Bare>, into: &mut [u8], patience: Patience) -> Result<bool, Failure> {
    mesh.hub().read(other(mesh), into, patience, &mut |_| ())
}

#[test]
fn a_party_that_finishes_loses_no_byte_though_it_leaves_many_unread() {
    const PIECES: usize = 100_000;
    let piece = |index: usize| [index as u8; 100];
    for tls in [false, true] {
        let [one, two] = pair::<Bare>("direct", tls);
        for mesh in [&one, &two] {
            (0..PIECES).for_each(|index| mesh.hub().write(other(mesh), &piece(index)));
        }
        let leaving = thread::spawn(move || one.hub().close(true));
        let mut bytes = [0; 100];
        for index in 0..PIECES {
            assert_eq!(read(&two, &mut bytes, Patience::Unlimited), Ok(true));
            assert_eq!(bytes, piece(index));
        }
        assert_eq!(two.hub().close(true), Ok(()));
        assert_eq!(leaving.join().unwrap(), Ok(()));
    }
}

#[test]
fn a_stall_takes_nothing_and_the_end_of_a_stream_matters_only_when_it_is_reached() {
    let [one, two] = pair::<Bare>("direct", false);
    one.hub().write(other(&one), b"abc");
    thread::scope(|scope| {
        scope.spawn(|| read(&one, &mut [0], Patience::Unlimited).unwrap());
        assert_eq!(read(&two, &mut [0; 4], Patience::UntilStall), Ok(false));
        two.hub().write(other(&two), b"x");
    });
    let leaving = thread::spawn(move || one.hub().close(true));
    let mut bytes = [0; 2];
    assert_eq!(read(&two, &mut bytes, Patience::UntilStall), Ok(true));
    assert_eq!((&bytes, two.hub().traffic().timeouts), (b"ab", 1));
    let failure = read(&two, &mut bytes, Patience::UntilStall).unwrap_err();
    let words = "the link from party 1 to party 2 brought 1 of 2 bytes, and party 1 has finished";
    assert!(failure.to_string().contains(words), "{failure}");
    assert_eq!(two.hub().close(true), Err(failure));
    assert_eq!(leaving.join().unwrap(), Ok(()));
}

#[test]
fn a_peer_that_works_without_end_is_given_up_at_the_outer_deadline() {
    with_virtual_pair::<Bare>("direct", |[_busy, waiting]| {
        waiting.hub().deadline = 2 * FRAME;
        let failure = read(&waiting, &mut [0], Patience::UntilStall).unwrap_err();
        assert!(failure.to_string().contains("never ends"), "{failure}");
    });
}

#[test]
fn a_cut_in_the_middle_of_a_pulse_is_not_taken_for_the_end() {
    let [one, two] = pair::<Bare>("direct", false);
    let (id, is_needed) = (other(&one), |hub: &Hub<Bare>| {
        Bare::is_needed(hub, other(&one))
    });
    let mut far = two.hub();
    far.links[other(&two)][Lane::Pulses].put(&[0]);
    far.links[other(&two)][Lane::Pulses].flush();
    let mut hub = one.hub();
    hub.turn_until(30 * FRAME, |hub| !is_needed(hub));
    assert!(!is_needed(&hub));
    hub.disconnect(id, Lane::Pulses, "the test cuts it");
    assert!(is_needed(&hub));
}

//! Probes, junk and floods neither disturb a run nor grow a process.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};

use rand::rngs::ChaCha8Rng;
use rand::{Rng, SeedableRng};

use crate::support::relay::{Gate, connect, preamble};
use crate::support::{Cluster, SHORT, STURDY, total};

/// Visits a port in every way that a probe or a scanner does, and returns the silent connections.
fn pester(port: SocketAddr) -> Vec<TcpStream> {
    let mut junk = vec![0; 5000];
    ChaCha8Rng::seed_from_u64(7).fill_bytes(&mut junk);
    let visits: [&[u8]; _] = [
        b"",
        b"GET /health HTTP/1.1\r\nHost: baton\r\n\r\n",
        b"\x16\x03\x01\x00\x05hello",
        b"BATN",
        &junk,
        &preamble(1, 2, u32::MAX),
        &preamble(5, 2, u32::MAX),
        &[&preamble(5, 2, 128), &junk[..128]].concat(),
    ];
    for bytes in visits {
        let _ = connect(port).write_all(bytes);
    }
    (0..150).map(|_| connect(port)).collect()
}

#[test]
fn probes_before_and_during_a_run_do_not_disturb_it() {
    for mut cluster in [
        Cluster::new(2, STURDY).with_proxy(),
        Cluster::new(2, STURDY).with_proxy().with_tls(),
    ] {
        let gate = Gate::before(&mut cluster, 1);
        let (proxy, one) = (cluster.start_proxy(""), cluster.start(1));
        let pester_both = || [0, 1].map(|id| pester(cluster.port(id)));
        let early = pester_both();
        let two = cluster.start(2);
        let _late = gate.midway(|| {
            drop(early);
            pester_both()
        });
        let ended = cluster.ends_right([one, two]);
        assert_eq!(total(&ended, "timeouts") + total(&ended, "rewinds"), 0);
        proxy.wait().expect(0, &[]);
    }
}

#[test]
fn members_of_another_run_cannot_end_this_one() {
    for mut cluster in [
        Cluster::new(2, STURDY),
        Cluster::new(2, STURDY).with_proxy(),
    ] {
        let dialled = usize::from(!cluster.proxied);
        let gate = Gate::before(&mut cluster, dialled);
        let proxy = cluster.proxied.then(|| cluster.start_proxy(""));
        let parties = cluster.start_all();
        let mut other = Cluster::new(2, SHORT);
        other.proxied = cluster.proxied;
        other.addresses[..2].clone_from_slice(&[0, 1].map(|id| cluster.port(id).to_string()));
        let stranger = gate.midway(|| {
            let mut future = connect(cluster.port(dialled));
            future.write_all(&preamble(9, 2, 0)).unwrap();
            let stranger = other.start(2).wait();
            future.read_exact(&mut [0; 16]).unwrap();
            stranger
        });
        stranger.expect(2, &["length is 200 at party 2 and 1000 at party 1"]);
        let ended = cluster.ends_right(parties);
        assert_eq!(total(&ended, "timeouts") + total(&ended, "rewinds"), 0);
        if let Some(proxy) = proxy {
            proxy.wait().expect(0, &[]);
        }
    }
}

#[cfg(target_os = "linux")]
mod floods {
    use std::fs;
    use std::sync::mpsc;
    use std::time::Duration;

    use super::*;
    use crate::support::relay::{Relay, envelope};
    use crate::support::{DIRECT, Process};

    const PROBE: u32 = u32::MAX - 1;
    const FLOOD_FRAMES: u64 = 1_000_000;

    fn peak_kib(process: &Process) -> u64 {
        let status = fs::read_to_string(format!("/proc/{}/status", process.pid())).unwrap();
        let (_, rest) = status.split_once("VmHWM:").unwrap();
        rest.split_whitespace().next().unwrap().parse().unwrap()
    }

    fn pass_greeting(mut from: &TcpStream, mut to: &TcpStream) -> std::io::Result<bool> {
        let mut bytes = vec![0; 16];
        from.read_exact(&mut bytes)?;
        let length = u32::from_le_bytes(bytes[8..12].try_into().unwrap());
        from.take(length.into()).read_to_end(&mut bytes)?;
        to.write_all(&bytes)?;
        // A refusal takes more than one block.
        Ok(length == 128)
    }

    /// Party 1 waits for party 3, and the test takes over the link that party 2 opens to it.
    fn flood(proxied: bool, send: impl Fn(&mut TcpStream)) {
        flood_each(SHORT, 1, proxied, send);
    }

    /// The same for a job whose links have so many connections.
    fn flood_each(job: &str, connections: usize, proxied: bool, send: impl Fn(&mut TcpStream)) {
        let mut cluster = Cluster::new(3, job);
        cluster.proxied = proxied;
        let (door, links) = mpsc::channel();
        let _relay = Relay::before(
            &mut cluster,
            usize::from(!proxied),
            move |caller, target| {
                let callee = connect(target);
                let _ = pass_greeting(&caller, &callee);
                let welcome = pass_greeting(&callee, &caller).unwrap_or(false);
                if welcome && (&callee).write_all(&[0]).is_ok() && door.send(callee).is_ok() {
                    let _ = std::io::copy(&mut &caller, &mut std::io::sink());
                }
            },
        );
        let mut victims = vec![cluster.start(1)];
        victims.extend(proxied.then(|| cluster.start_proxy("")));
        let _two = cluster.start(2);
        let next = |_| links.recv_timeout(Duration::from_secs(200)).unwrap();
        let mut taken: Vec<_> = (0..connections).map(next).collect();
        let before: Vec<_> = victims.iter().map(peak_kib).collect();
        for link in &mut taken {
            link.set_write_timeout(Some(Duration::from_secs(1)))
                .unwrap();
            send(link);
        }
        for (victim, before) in victims.iter().zip(before) {
            let growth = peak_kib(victim) - before;
            assert!(growth < 2048, "it grew by {growth} KiB");
        }
    }

    /// Sends frames until all have gone or the link takes no more.
    fn pour(link: &mut TcpStream, frame: impl Fn(u64) -> Vec<u8>) {
        for start in (0..FLOOD_FRAMES).step_by(1000) {
            let batch: Vec<_> = (start..start + 1000).map(&frame).collect();
            if link.write_all(&batch.concat()).is_err() {
                break;
            }
        }
    }

    #[test]
    fn frames_that_nobody_reads_are_held_back() {
        for proxied in [false, true] {
            flood(proxied, |link| pour(link, |slot| envelope(slot, 0)));
        }
    }

    #[test]
    fn bare_bytes_are_held_back_and_pulses_are_not_kept() {
        for proxied in [false, true] {
            flood_each(DIRECT, 2, proxied, |link| pour(link, |_| vec![0; 16]));
        }
    }

    #[test]
    fn answers_that_nobody_reads_do_not_pile_up() {
        flood(false, |link| pour(link, |_| envelope(0, PROBE)));
    }

    #[test]
    fn a_huge_length_drops_the_link() {
        for proxied in [false, true] {
            flood(proxied, |link| {
                link.set_write_timeout(Some(Duration::from_secs(200)))
                    .unwrap();
                link.write_all(&envelope(0, 1 << 31)).unwrap();
                let ending = (0..1000).find_map(|_| link.write_all(&[0; 1 << 16]).err());
                assert_ne!(ending.unwrap().kind(), std::io::ErrorKind::WouldBlock);
            });
        }
    }
}

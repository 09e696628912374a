//! Flips within the budget, aimed at all that a bare link carries besides the scheme's words.
//!
//! `BATON_AIMED` sets the number of runs.

use std::collections::{BTreeMap, BTreeSet};
use std::net::Shutdown;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};
use std::{env, thread};

use baton_core::{Bits, ByteCode};
use baton_job::peers::Peers;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use crate::support::blind::{Place, relaying};
use crate::support::relay::{Relay, faithfully, preamble};
use crate::support::summary::number;
use crate::support::{Cluster, Ended};

const JOB: &str = "protocol = 'chase'\nlength = 1000\nscheme = 'direct'\ntolerate = 1000";
/// A party that waits out `peer` outlasts the test's patience.
const TIMEOUTS: &str = "connect = '200s'\nframe = '10s'\npeer = '3600s'";
/// A place in a connection that only a run under way reaches.
const IN_THE_RUN: usize = 290;
/// Where nothing is cut, these flips are kept for the last bytes of the connections that carry nothing else.
const RESERVE: usize = 6 * 8;
const RUNS: u64 = 12;
const AT_ONCE: u64 = 4;

fn cluster() -> Cluster {
    let mut cluster = Cluster::new(3, JOB);
    cluster.timeouts = TIMEOUTS.into();
    cluster
}

fn guarantee(cluster: &Cluster) -> usize {
    let job = Peers::load(&cluster.write()).unwrap().load_job().unwrap();
    job.plan.figures().guaranteed_flips as usize
}

/// Puts relays before both parties that are dialled. `pass` says whether a connection goes on.
fn relays<T: Send + 'static>(
    cluster: &mut Cluster,
    state: &Arc<Mutex<T>>,
    pass: fn(&mut T, usize, Place, &mut Vec<u8>) -> bool,
) -> [Relay; 2] {
    [1, 2].map(|id| {
        let state = state.clone();
        relaying(cluster, id, move |place, bytes, [caller, to]| {
            let mut bytes = bytes.to_vec();
            let goes_on = pass(&mut state.lock().unwrap(), id, place, &mut bytes);
            let passed = faithfully(&mut bytes, to);
            if !goes_on {
                let _ = caller.shutdown(Shutdown::Both);
            }
            passed && goes_on
        })
    })
}

/// The bytes behind the handshake of a first connection.
fn past_opening(place: Place, bytes: &mut [u8]) -> &mut [u8] {
    place.from(144 + usize::from(place.inbound), bytes)
}

/// How many of those a quiet run carries.
fn quiet_bytes() -> usize {
    let (mut cluster, total) = (cluster(), Arc::default());
    // No pulse is due so soon.
    cluster.timeouts = "connect = '200s'\nframe = '1000s'\npeer = '3600s'".into();
    let _relays = relays(&mut cluster, &total, |total, _, place, bytes| {
        *total += past_opening(place, bytes).len();
        true
    });
    cluster.ends_right(cluster.start_all());
    *total.lock().unwrap()
}

/// It knows how long a quiet run is, and nothing of what that carries. Whatever flips its aims leave
/// go into the run's last bytes.
struct Attacker {
    hits_short_writes: bool,
    rng: ChaCha8Rng,
    left: usize,
    reserve: usize,
    /// The bytes that a quiet run would still have to carry.
    to_go: usize,
    quiet_bytes: usize,
    /// It cuts the connection that carries the byte at each of these distances from the end.
    cuts: Vec<usize>,
    /// The connections that were opened before the first cut.
    first: BTreeSet<(usize, u64)>,
    has_cut: bool,
}

impl Attacker {
    fn pass(&mut self, id: usize, place: Place, bytes: &mut Vec<u8>) -> bool {
        if !self.has_cut {
            self.first.insert((id, place.connection));
        }
        let spare = self.left.saturating_sub(self.reserve);
        if !self.first.contains(&(id, place.connection)) && place.offset < 2000 {
            // Many flips in one word of a redial, or a few in each.
            let count = [0, 16, 130, spare][self.rng.random_range(0..4)];
            let start = self.rng.random_range(0..bytes.len()) * self.rng.random_range(0..2);
            self.invert(&mut bytes[start..], count.min(spare));
            return true;
        }
        let (length, before) = (bytes.len(), self.to_go);
        let news = past_opening(place, bytes);
        self.to_go = before.saturating_sub(news.len());
        if place.offset < 150 && before < self.quiet_bytes / 2 {
            self.invert(news, self.reserve);
            self.reserve = self.reserve.saturating_sub(8 * news.len());
        } else if self.hits_short_writes && length <= 4 {
            self.invert(news, spare);
        } else {
            let start = before
                .saturating_sub(spare / 8 + RESERVE / 8)
                .min(news.len());
            self.invert(&mut news[start..], spare);
        }
        let Some(cut) = self
            .cuts
            .pop_if(|cut| *cut >= self.to_go && before > self.to_go)
        else {
            return true;
        };
        bytes.truncate(length.saturating_sub(1 + cut - self.to_go));
        self.has_cut = true;
        false
    }

    fn invert(&mut self, bytes: &mut [u8], most: usize) {
        let count = most.min(self.left).min(8 * bytes.len());
        (0..count).for_each(|bit| bytes[bit / 8] ^= 1 << (bit % 8));
        self.left -= count;
    }
}

/// Gives the flips that the run has left of the budget.
fn attack(seed: u64, quiet_bytes: usize) -> usize {
    println!("seed {seed}");
    let (mut cluster, mut rng) = (cluster(), ChaCha8Rng::seed_from_u64(seed));
    // No cut, cuts anywhere, or cuts among the last bytes.
    let (count, within) = [(0, 1), (4, quiet_bytes * 9 / 10), (2, 14)][seed as usize % 3];
    let mut cuts: Vec<_> = (0..count).map(|_| rng.random_range(0..within)).collect();
    cuts.sort_unstable();
    let attacker = Arc::new(Mutex::new(Attacker {
        hits_short_writes: seed % 4 == 1,
        rng,
        left: guarantee(&cluster),
        reserve: if count == 0 { RESERVE } else { 0 },
        to_go: quiet_bytes,
        quiet_bytes,
        cuts,
        first: BTreeSet::new(),
        has_cut: false,
    }));
    let _relays = relays(&mut cluster, &attacker, Attacker::pass);
    for Ended { stderr, .. } in cluster.ends_right(cluster.start_all()) {
        let dropped = count == 0 && stderr.contains("is down");
        assert!(
            !dropped && !stderr.contains("gone"),
            "seed {seed}: {stderr}"
        );
    }
    attacker.lock().unwrap().left
}

#[test]
fn a_relay_that_knows_nothing_of_baton_spends_the_budget_and_nobody_waits() {
    let runs = env::var("BATON_AIMED").map_or(RUNS, |runs| runs.parse().unwrap());
    let (quiet_bytes, left) = (quiet_bytes(), &Mutex::new(Vec::new()));
    thread::scope(|scope| {
        for first in 0..AT_ONCE {
            scope.spawn(move || {
                for seed in (first..runs).step_by(AT_ONCE as usize) {
                    let flips = attack(seed, quiet_bytes);
                    left.lock().unwrap().push(flips);
                }
            });
        }
    });
    let left = left.lock().unwrap();
    println!("flips left in each run: {left:?}");
    assert!(left.contains(&0));
}

/// The refusal `Restarted` from party 1, built from docs/internals/wire-format.md.
fn refusal() -> Vec<u8> {
    let mut data = vec![1, 0, 21, 0, 0, 0, 0, 0, 1, 0, 0, 0, 4];
    data.resize(4 + 21, 0);
    data.extend(crc32fast::hash(&data).to_le_bytes());
    data.resize(34, 0);
    ByteCode::shortest(102, 8 * 34).encode(&Bits::from_bytes(&data, 8 * 34))
}

#[test]
fn a_refusal_that_is_forged_in_a_redial_ends_nothing() {
    #[derive(Default)]
    struct Forger {
        has_cut: bool,
        flips: u32,
    }
    let (mut cluster, forger) = (cluster(), Arc::default());
    let _relays = relays(
        &mut cluster,
        &forger,
        |it: &mut Forger, id, place, bytes| {
            if it.has_cut && it.flips == 0 && (id, place.inbound, place.offset) == (1, false, 0) {
                let start = preamble(0, 0, 0).len();
                for (byte, forged) in bytes[start..].iter_mut().zip(refusal()) {
                    it.flips += (std::mem::replace(byte, forged) ^ forged).count_ones();
                }
            }
            id != 1 || place.offset < IN_THE_RUN || std::mem::replace(&mut it.has_cut, true)
        },
    );
    cluster.ends_right(cluster.start_all());
    let flips = forger.lock().unwrap().flips as usize;
    assert!((103..=guarantee(&cluster)).contains(&flips), "{flips}");
}

#[test]
fn the_proxy_has_an_adversary_for_pulses_redials_and_farewells() {
    for cuts in [false, true] {
        let (mut cluster, has_cut) = (cluster().with_proxy(), Arc::new(Mutex::new(!cuts)));
        let _relays = relays(&mut cluster, &has_cut, |has_cut, _, place, _| {
            place.offset < IN_THE_RUN || std::mem::replace(has_cut, true)
        });
        let proxy = cluster.start_proxy("--json --adversary control");
        cluster.ends_right(cluster.start_all());
        let ledger = proxy.wait().expect(0, &[]).json();
        let flips = number(&ledger, "flips") as usize;
        assert_eq!(ledger["flips_by_step"]["control"], flips);
        // Each direction of each link ends with two bytes.
        let least = if cuts { guarantee(&cluster) } else { 6 * 16 };
        assert!(flips >= least, "{ledger}");
    }
}

#[test]
fn flips_in_the_opening_of_a_redial_to_the_proxy_spoil_nothing() {
    let mut cluster = cluster().with_proxy();
    // The bytes that each connection after the cut has carried from the proxy.
    let (has_cut, redials) = (
        AtomicBool::new(false),
        Arc::new(Mutex::new(BTreeMap::new())),
    );
    let answers = redials.clone();
    let _relay = relaying(&mut cluster, 0, move |place, bytes, [_, to]| {
        let is_opening = place.offset == 0 && has_cut.load(SeqCst);
        let mut answers = answers.lock().unwrap();
        if let Some(answered) = answers
            .get_mut(&place.connection)
            .filter(|_| !place.inbound)
        {
            *answered += bytes.len();
        }
        if is_opening {
            answers.entry(place.connection).or_insert(0);
            bytes.iter_mut().take(4).for_each(|byte| *byte ^= 0xff);
        }
        drop(answers);
        (place.offset < 2 * IN_THE_RUN || has_cut.swap(true, SeqCst)) && faithfully(bytes, to)
    });
    let _proxy = cluster.start_proxy("");
    cluster.ends_right(cluster.start_all());
    // The first redial got its answer and a resume point. As parties leave, others may begin one more.
    let redials = redials.lock().unwrap();
    let first = redials.values().next();
    assert!(
        first > Some(&(144 + 2 * guarantee(&cluster))),
        "{redials:?}"
    );
}

//! One party is killed in mid-run and started again: with its journal, a part of it, or none.

use std::fs;
use std::process::Command;

use crate::support::relay::Gate;
use crate::support::{Cluster, Process, STURDY, total};

const BARE: &str = "protocol = 'chase'\nlength = 3000\nscheme = 'direct'";

/// Three parties under each kind of link, and a gate in the middle of their run.
fn clusters() -> [(Cluster, Gate); 2] {
    [(STURDY, 15_000), (BARE, 2500)].map(|(job, midway)| {
        let mut cluster = Cluster::new(3, job);
        let gate = Gate::at(&mut cluster, 1, midway);
        (cluster, gate)
    })
}

fn start_all(cluster: &Cluster) -> [Process; 3] {
    [1, 2, 3].map(|id| cluster.start_journaled(id))
}

#[test]
fn a_start_that_forgets_the_journal_can_be_put_right() {
    for (cluster, gate) in clusters() {
        let [one, two, three] = start_all(&cluster);
        gate.midway(|| drop(three));
        let words = ["the --journal that it began with"];
        assert_eq!(cluster.start(3).wait().expect(4, &words).stdout, "");
        let three = Process::spawn(cluster.journaled(3).arg("--journal-sync"));
        cluster.ends_right([one, two, three])[2].expect(0, &["replayed "]);
    }
}

#[test]
fn a_second_process_ends_nothing() {
    for (mut cluster, gate) in clusters() {
        let parties = [
            cluster.start(1),
            cluster.start(2),
            cluster.start_journaled(3),
        ];
        gate.midway(|| {
            let words = ["is in use by another process"];
            cluster.start_journaled(3).wait().expect(2, &words);
            cluster.addresses[1] = cluster.port(1).to_string();
            cluster.listens[2] = cluster.port(0).to_string();
            cluster.start(2).wait().expect(2, &["its own --id"]);
        });
        cluster.ends_right(parties);
    }
}

#[test]
fn a_journal_that_explains_less_than_was_said_is_refused() {
    for (cluster, gate) in clusters() {
        let [_one, _two, three] = start_all(&cluster);
        gate.midway(|| drop(three));
        let mut bytes = fs::read(cluster.journal(3)).unwrap();
        bytes.truncate(bytes.len() / 2);
        fs::write(cluster.journal(3), &bytes).unwrap();
        let words = ["party 3 has said or acknowledged more", "--journal-sync"];
        cluster.start_journaled(3).wait().expect(2, &words);
        assert_eq!(fs::read(cluster.journal(3)).unwrap(), bytes);
    }
}

#[test]
fn the_proxy_comes_back_too() {
    for (cluster, gate) in clusters() {
        let cluster = cluster.with_proxy();
        let (first, parties) = (cluster.start_proxy(""), cluster.start_all());
        gate.midway(|| drop(first));
        let second = cluster.start_proxy("--json --adversary burst --budget 0.5x --seed 1");
        let sent = total(&cluster.ends_right(parties), "sent_bits");
        let ledger = second.wait().expect(0, &[]).json();
        assert!((1..sent).contains(&ledger["payload_bits"].as_u64().unwrap()));
    }
}

#[test]
fn a_full_disk_stops_the_party_until_there_is_room() {
    for job in [STURDY, BARE] {
        let cluster = Cluster::new(2, job).with_tls();
        let (one, two) = (cluster.start(1), cluster.journaled(2));
        let mut limited = Command::new("sh");
        limited.args(["-c", "trap '' XFSZ; ulimit -f 8 && exec \"$@\"", "sh"]);
        let full = Process::run(limited.arg(two.get_program()).args(two.get_args()));
        full.expect(1, &["journal-2 cannot be written", "make room"]);
        assert_eq!(full.stdout, "");
        cluster.ends_right([one, cluster.start_journaled(2)]);
    }
}

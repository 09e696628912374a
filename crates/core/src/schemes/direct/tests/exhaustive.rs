//! Every placement of a few faults among three parties, against the real code and the checker.

use std::sync::Arc;

use super::super::attacks::forgery::{Fault, Forgery};
use super::super::attacks::{Campaign, Situation};
use super::super::words::{Leg, Shift, Verdict};
use super::checker::Checker;
use super::pinned;
use crate::model::PartyId;
use crate::noise::channel::Channel;
use crate::noise::settings::Budget;
use crate::schemes::seat::leader_of;
use crate::seeded::generator;
use crate::testing::{Mixer, Trial, effort, placements};

const PARTIES: usize = 3;

/// On each link, an erasure of each word and each change of its meaning that the receiver can act on.
fn faults(iteration: u64) -> Vec<Fault> {
    let leader = leader_of(iteration, PARTIES);
    let mut faults = Vec::new();
    for (from, to) in
        PartyId::all(PARTIES).flat_map(|from| PartyId::all(PARTIES).map(move |to| (from, to)))
    {
        let mut forgeries = vec![Forgery::Kill, Forgery::Twist(vec![0])];
        if from == leader {
            forgeries.extend([Forgery::Erase(Leg::Key), Forgery::KeyOne]);
            for shift in [Shift::Stay, Shift::Forward, Shift::Back] {
                forgeries.extend([true, false].map(|run| Forgery::Verdict(Verdict { shift, run })));
            }
        } else if to == leader {
            forgeries.extend([Forgery::Erase(Leg::Sums), Forgery::OldSum, Forgery::Pass]);
            forgeries.extend([-1, 1, 2].map(Forgery::Height));
        }
        faults.extend(
            forgeries
                .into_iter()
                .filter(|_| from != to)
                .map(|forgery| Fault {
                    way: (from, to),
                    forgery,
                }),
        );
    }
    faults
}

/// `BATON_FAULTS=2` goes deeper. The plan has the iterations that so many faults may lose.
#[test]
fn no_placement_of_faults_defeats_the_scheme() {
    let depth = effort("BATON_FAULTS", 1);
    let order = [
        (0, 1),
        (1, 2),
        (2, 1),
        (1, 0),
        (0, 2),
        (2, 0),
        (0, 2),
        (2, 1),
        (1, 0),
    ];
    let protocol = Mixer(order.map(|(from, to)| vec![(from, to, 8)]).into());
    let trial = Trial::new(protocol, PARTIES, &pinned(8 * depth, 1, 24));
    let checker = Checker::new(&trial);
    let mut all = Vec::new();
    for iteration in 0..trial.chunking().iterations {
        all.extend(
            faults(iteration)
                .into_iter()
                .map(|fault| (iteration, fault)),
        );
    }
    let (mut runs, mut with_loss, mut stalls) = (0, 0, 0);
    placements(&all, depth, &mut Vec::new(), &mut |chosen| {
        let faults = chosen.to_vec();
        let fixed = Box::new(move |now: &mut Situation<'_>| {
            let due = faults
                .iter()
                .filter(|(iteration, _)| *iteration == now.iteration);
            due.map(|(_, fault)| fault.clone()).collect()
        });
        let campaign = Campaign::new(trial.compiler(), fixed, None, generator(0, 0));
        let mut channel = Channel::with_adversary(
            Arc::clone(&trial.plan),
            Box::new(campaign),
            Budget::Unlimited,
        );
        let (run, seen) = checker.run(&mut channel, 0, &|| format!("seed 0, {chosen:?}"));
        assert!(run.right, "seed 0, {chosen:?}");
        runs += 1;
        with_loss += u64::from(seen.worst_loss > 0);
        stalls += u64::from(run.parties.iter().any(|(_, traffic)| traffic.timeouts > 0));
    });
    println!(
        "{runs} placements of up to {depth} faults, {with_loss} with a loss, {stalls} with a stall"
    );
    assert!(with_loss > runs / 8 && stalls > 0, "the faults miss");
}

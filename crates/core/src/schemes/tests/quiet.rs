//! Every scheme gives the noiseless outputs on quiet links, at exactly the planned cost.

use crate::noise::settings::Noise;
use crate::schemes::Scheme;
use crate::schemes::options::{Options, Relay};
use crate::testing::{Mixer, Trial, on, under};

#[test]
fn quiet_runs_are_right_and_cost_what_the_plan_says() {
    for parties in [2, 3, 5, 16] {
        let schemes = Scheme::all()
            .iter()
            .copied()
            .filter(|&scheme| scheme != Scheme::Schulman || parties == 2);
        let odd = [1, 7, 100].map(|bits| Options {
            chunk_bits: Some(bits),
            ..on(if bits == 7 { Relay::Tree } else { Relay::Block })
        });
        for options in schemes
            .map(under)
            .chain([Relay::Tree, Relay::Block].map(on))
            .chain(odd)
            .chain([(0, 7), (5, 100)].map(|(strength, bits)| Options {
                strength,
                chunk_bits: Some(bits),
                ..under(Scheme::Direct)
            }))
        {
            let protocols = [
                Mixer::ring(parties, 1),
                Mixer::ring(parties, 700),
                Mixer::irregular(parties, 150, parties as u64),
                Mixer::all_to_all(parties, 2, if parties < 5 { 300 } else { 3 }),
                Mixer(vec![
                    vec![(1, 0, 1000)],
                    vec![],
                    vec![(0, 1, 513), (1, 0, 2)],
                ]),
            ];
            for (number, protocol) in protocols.into_iter().enumerate() {
                let trial = Trial::new(protocol, parties, &options);
                let run = trial.run(&Noise::default());
                let case = format!("{parties} parties, protocol {number}, {options:?}");
                assert!(run.right && run.rewinds() == 0, "{case}");
                let figures = trial.plan.figures();
                assert_eq!(
                    run.ledger.payload_bits, figures.quiet_payload_bits,
                    "{case}"
                );
                let wire_bytes = run.parties.iter().map(|(_, traffic)| traffic.wire_bytes);
                assert_eq!(wire_bytes.sum::<u64>(), figures.quiet_wire_bytes, "{case}");
                assert_eq!(super::lock_step::hops(&trial), figures.quiet_hops, "{case}");
            }
        }
    }
}

#![no_main]

use baton_core::{Program, protocols::Circuit, run_noiseless};

// A circuit that loads runs to the end, with one output for all parties.
libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(circuit) = Circuit::parse(text, 0) else {
        return;
    };
    let inputs: Vec<_> = baton_core::PartyId::all(3)
        .map(|id| circuit.sample_input(0, id))
        .collect();
    let program = Program::new(circuit);
    let Ok(schedule) = program.schedule(3) else {
        return;
    };
    if schedule.bits() < 100_000 {
        let machines = program.start_all(&inputs).expect("sample inputs fit");
        let outputs = run_noiseless(&schedule, machines, |_, _| {}).expect("the circuit runs");
        assert!(outputs.iter().all(|output| *output == outputs[0]));
    }
});

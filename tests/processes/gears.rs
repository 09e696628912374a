//! Runs of `direct` that shift gears, among real processes and in what the commands say.

use std::fs;

use serde_json::Value;
use tempfile::TempDir;

use crate::support::summary::{ends_right, local, number};
use crate::support::{Cluster, Process, party, proxy, wait_until};

const JOB: &str = "--parties 3 --protocol sum --length 300 --scheme direct";
const NOISE: &str = "--adversary random --rate 0.01 --budget unlimited --seed 1";

fn gears_run(summary: &Value) -> Vec<f64> {
    let stints = summary["gears_run"].as_array().unwrap();
    stints.iter().map(|it| number(it, "gear")).collect()
}

#[test]
fn the_plan_the_summary_and_the_report_name_the_gears() {
    let dir = TempDir::new().unwrap();
    let run = |args: String| Process::run(party(&args).current_dir(&dir));
    let plan = run(format!("plan {JOB}"));
    let bounds = ["within the guarantee, and", "under any noise"];
    plan.expect(0, &[]);
    for words in ["the opening", "if the opening fails", bounds[0], bounds[1]] {
        assert!(plan.stdout.contains(words), "{words}\n{}", plan.stdout);
    }
    let plan = run(format!("plan --json {JOB}")).json();
    assert_eq!(plan["gears"].as_array().unwrap().len(), 8);
    assert!(number(&plan, "max_payload_bits_any_noise") > number(&plan, "max_payload_bits"));

    let table = run(format!("sim {JOB} {NOISE} --report run.html")).stdout;
    let page = fs::read_to_string(dir.path().join("run.html")).unwrap();
    // A tile and the story both count the opening's iteration.
    let stints = run(format!("sim --json {JOB} {NOISE}")).json()["gears_run"].take();
    let all = number(&stints[0], "iterations") + number(&stints[1], "iterations");
    for words in [
        format!("of {all} iterations"),
        format!("took {all} iterations"),
    ] {
        assert!(page.contains(&words), "seed 1: {words}");
    }
    for text in [table, page] {
        assert!(text.contains("the opening, then gear 3"), "seed 1\n{text}");
        assert!(text.contains("the parties measured"), "seed 1\n{text}");
    }
}

#[test]
fn real_processes_measure_the_noise_and_a_recording_repeats_their_shift() {
    let dir = TempDir::new().unwrap();
    let real = ends_right(local(&format!("{JOB} {NOISE} --record flips")).current_dir(&dir));
    assert_eq!(gears_run(&real), [0.0, 3.0], "seed 1");
    let rate = number(&real, "measured_rate");
    assert!((0.007..0.013).contains(&rate), "seed 1: {rate}");

    let script = format!("{JOB} --adversary script:flips --budget unlimited --seed 1");
    for mut again in [local(&script), party(&format!("sim --json {script}"))] {
        let again = ends_right(again.current_dir(&dir));
        for key in ["flips", "payload_bits", "gears_run"] {
            assert_eq!(again[key], real[key], "seed 1: {key}");
        }
    }
}

#[test]
fn a_party_comes_back_from_its_journal_before_a_shift_and_after_it() {
    let job = "protocol = 'chase'\nlength = 600\nscheme = 'direct'\ntolerate = 20";
    let start = |cluster: &Cluster| [1, 2, 3].map(|id| cluster.start_journaled(id));
    let quiet = Cluster::new(3, job);
    quiet.ends_right(start(&quiet));
    let opening = quiet.recorded(2);

    let cluster = Cluster::new(3, job).with_proxy();
    let _proxy = cluster.start_proxy("--adversary drain");
    let mut parties = start(&cluster);
    for bytes in [opening / 4, 2 * opening] {
        wait_until("the journal to grow", || {
            (cluster.recorded(2) >= bytes).then_some(())
        });
        parties[1].kill();
        parties[1] = cluster.start_journaled(2);
    }
    let ended = cluster.ends_right(parties);
    let row = ended[1].expect(0, &["replayed"]).json();
    assert_eq!(gears_run(&row), [0.0, 1.0], "seed 0");
}

#[test]
fn an_old_script_tells_a_proxy_which_planner_it_needs() {
    let job = "protocol = 'chase'\nlength = 300\nscheme = 'direct'";
    let cluster = Cluster::new(3, job).with_proxy();
    for (line, advice) in [("", "planner = 1"), ("# planner 2\n", "planner = 2")] {
        fs::write(cluster.dir().join("old"), format!("{line}1 2 0 0\n")).unwrap();
        let mut command = proxy("--adversary script:old --peers");
        command.arg(cluster.write()).current_dir(cluster.dir());
        Process::run(&mut command).expect(2, &[advice, "`# planner 3`"]);
    }
}

#[test]
fn a_planner_that_does_not_exist_is_refused() {
    let cluster = Cluster::new(3, "protocol = 'chase'\nscheme = 'direct'\nplanner = 4");
    Process::run(&mut cluster.command(1)).expect(2, &["line ", "`planner` is from 1 to 3"]);
}

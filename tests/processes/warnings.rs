//! A run that is less than its flags suggest says so.

use std::fs;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::summary::local;
use crate::support::{Cluster, Process, party};

#[test]
fn idle_noise_and_made_up_inputs_are_pointed_out() {
    let dir = TempDir::new().unwrap();
    fs::write(dir.path().join("flips"), "2 1 0 0 99999").unwrap();
    fs::write(dir.path().join("empty"), "").unwrap();
    let run = |args: &str| {
        Process::run(party(&format!("sim --protocol sum --length 1 {args}")).current_dir(&dir))
    };
    for (args, warning) in [
        ("--budget 5", "no adversary"),
        ("--budget 5 --adversary none", "no adversary"),
        ("--adversary burst --scheme plain", "is 0 flips"),
        ("--adversary random --rate 0.1", "--budget unlimited"),
        ("--adversary script:flips", "1 of the script's flips"),
        ("--adversary script:empty", "the script has no flips"),
        ("--scheme ecc --fresh-keys", "no use for --fresh-keys"),
        ("--scheme direct --relay tree", "no use for --relay"),
        ("--scheme ecc --chunk-bits 9", "no use for --chunk-bits"),
        ("--scheme plain --strength 9", "no use for --strength"),
        ("--input 1=1 --input 2=2", "3 of the 5 parties"),
    ] {
        run(args).expect(0, &[warning]);
    }
    for args in [
        "--adversary burst",
        "--scheme direct --strength 0 --security 40",
    ] {
        assert!(!run(args).expect(0, &[]).stderr.contains("WARN"), "{args}");
    }
}

#[test]
fn init_says_which_inputs_are_still_to_come() {
    let dir = TempDir::new().unwrap();
    let auction = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/auction.py");
    let own = Process::run(
        party("init --dir own --exec")
            .arg(format!("python3 '{auction}'"))
            .current_dir(&dir),
    );
    assert!(own.expect(0, &[]).stdout.contains("--input @YOUR-FILE"));
    let sum = Process::run(party("init --dir sum --protocol sum").current_dir(&dir));
    assert!(sum.expect(0, &[]).stdout.contains("samples from the seed"));
}

#[test]
fn idle_noise_is_pointed_out_among_real_processes_whatever_else_is_logged() {
    for (args, words) in [
        ("--length 100 --scheme plain", ["is 0 flips", "--budget 20"]),
        (
            "--protocol sum --length 1 --adversary random --rate 0.3",
            ["the noise stopped", "--budget unlimited"],
        ),
        (
            "--protocol sum --length 1 --budget 100",
            ["no adversary", "--adversary burst"],
        ),
    ] {
        Process::run(&mut local(args)).expect(0, &words);
        Process::run(local(args).env("RUST_LOG", "myapp=debug")).expect(0, &words);
    }
}

#[test]
fn no_log_filter_hides_a_fatal_error() {
    for filter in ["myapp=debug", "myapp", "off", "baton_job=off", "a=b=c,"] {
        let mut command = party("sim --circuit absent.txt --log-format json");
        let ended = Process::run(command.env("RUST_LOG", filter));
        let lines = ended.expect(2, &["absent.txt"]).stderr.lines();
        let parse = |line| serde_json::from_str::<Value>(line).expect(line);
        let lines: Vec<_> = lines.map(parse).collect();
        assert_eq!(lines.last().unwrap()["exit_code"], 2);
    }
    let mut quiet = party("sim --protocol sum --length 1 --budget 5");
    let ended = Process::run(quiet.env("RUST_LOG", "myapp=debug,error"));
    assert_eq!(ended.expect(0, &[]).stderr, "");
}

#[test]
fn samples_beside_real_inputs_are_named_with_the_result() {
    let dir = TempDir::new().unwrap();
    let job = "--protocol sum --input 1=1,2 --input 2=10,20 --input 3=100,200";
    let run = |flags: &str| Process::run(party(&format!("sim {job} {flags}")).current_dir(&dir));
    let table = run("--report run.html").stdout;
    let page = fs::read_to_string(dir.path().join("run.html")).unwrap();
    for shown in [table, page] {
        assert!(
            shown.contains("sample inputs for parties 4 and 5"),
            "{shown}"
        );
    }
    assert_eq!(run("--json").json()["sample_inputs"], json!([4, 5]));
    assert!(!run("--parties 3").stdout.contains("sample"));
}

#[test]
fn every_party_of_a_cluster_hears_of_a_forgotten_input() {
    let (dir, cluster) = (TempDir::new().unwrap(), Cluster::new(3, ""));
    let init = format!(
        "init --protocol sum --length 1 --connect-timeout 200s --dir . --hosts {}",
        cluster.addresses[1..].join(",")
    );
    Process::run(party(&init).current_dir(&dir)).expect(0, &[]);
    let run = |second: &str| {
        let flags = ["--id 1 --input 20", second, "--id 3 --input 7"];
        let start = |flags| Process::spawn(party(flags).arg("--json").current_dir(&dir));
        flags.map(start).map(Process::wait)
    };
    for ended in run("--id 2") {
        let row = ended
            .expect(0, &["a sample input for party 2", "--input"])
            .json();
        assert_eq!(row["sample_inputs"], json!([2]));
    }
    for ended in run("--id 2 --input 15") {
        assert_eq!(ended.expect(0, &[]).json()["output"], "42");
        assert!(!ended.stderr.contains("sample"), "{}", ended.stderr);
    }
}

#[test]
fn a_program_gets_the_words_of_its_command() {
    let dir = TempDir::new().unwrap();
    fs::write(dir.path().join("show"), r#"printf '%s|' "$@" > words"#).unwrap();
    for (words, expected, warning) in [
        (
            r"--re \d+ --colour #fff --n 3",
            r"--re|\d+|--colour|#fff|--n|3|",
            "",
        ),
        (r"C:\data\in.txt a\.b", r"C:\data\in.txt|a\.b|", ""),
        (
            r#"a\ b 'c \d' "e \"f\" \d" it\'s ''"#,
            r#"a b|c \d|e "f" \d|it's||"#,
            "",
        ),
        (r"\$5 a\\b", r"$5|a\b|", "single quotes"),
        ("-n 3 # it's a note", "-n|3|", "comment"),
    ] {
        let mut plan = party("plan --exec");
        let ended = Process::run(plan.arg(format!("sh show {words}")).current_dir(&dir));
        let given = fs::read_to_string(dir.path().join("words")).unwrap();
        assert_eq!(given, expected);
        let warned = ended.expect(2, &[warning]).stderr.contains("WARN");
        assert_eq!(warned, !warning.is_empty(), "{}", ended.stderr);
    }
}

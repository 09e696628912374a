use clap::Parser;

use super::*;
use crate::command::split_command;

#[derive(Parser)]
struct Line {
    #[command(flatten)]
    job: JobArgs,
}

fn load(flags: &str) -> Result<(Job, Vec<String>), String> {
    let line = Line::try_parse_from(split_command(&format!("party {flags}")).unwrap());
    line.map_err(|error| error.to_string())?
        .job
        .load()
        .map_err(|error| error.to_string())
}

fn first_difference(ours: &str, theirs: &str) -> Option<String> {
    let [ours, theirs] = [ours, theirs].map(|flags| load(flags).unwrap().0.identity);
    ours.into_iter()
        .zip(theirs)
        .find(|(a, b)| a != b)
        .map(|(a, _)| a.0)
}

#[test]
fn a_bad_flag_is_explained() {
    for (flags, expected) in [
        ("", "give one of --protocol, --circuit and --exec"),
        ("--protocol sum --circuit a.txt", "keep only one"),
        (
            "--circuit a.txt --length 4",
            "--length goes only with --protocol",
        ),
        ("--circuit missing.txt", "missing.txt: cannot read it"),
        ("--protocol chase --length 0", "between 1 and"),
        ("--protocol sum --length 1000000000000", "between 1 and"),
        ("--protocol chase --parties 1", "from 2 to 1024"),
        ("--protocol chase --input 17", "id first"),
        ("--protocol chase --input 0=17", "from 1"),
        ("--protocol chase --input 6=17", "ids run from 1 to 5"),
        ("--protocol chase --input 2=a --input 2=b", "party 2 twice"),
        ("--protocol sum --expect-rate 0.01", "--scheme to direct"),
        ("--protocol sum --expect-rate 0,01", "with a point"),
        ("--protocol sum --expect-rate -1", "from 0 to 0.1"),
        ("--exec ''", "empty"),
        ("--exec cat --step-timeout 5", "a number and a unit"),
    ] {
        let reason = load(flags).err().unwrap();
        assert!(reason.contains(expected), "{flags}: {reason}");
    }
}

#[test]
fn missing_inputs_come_from_the_seed_and_a_sum_takes_its_inputs_length() {
    let inputs = |seed| {
        load(&format!("--protocol sum --input 2=4,5,6 --seed {seed}"))
            .unwrap()
            .1
    };
    assert_eq!(inputs(1)[1], "4,5,6");
    assert_eq!(inputs(1)[0].split(' ').count(), 3);
    assert_eq!(inputs(1), inputs(1));
    assert_ne!(inputs(1), inputs(2));
}

#[test]
fn the_identity_names_the_option_that_differs() {
    let base = "--protocol gossip";
    assert_eq!(
        first_difference(base, "--protocol gossip --length 10000 --input 1=x"),
        None
    );
    assert_eq!(
        first_difference(base, "--protocol chase").unwrap(),
        "protocol"
    );
    for (name, value) in [
        ("parties", "3"),
        ("length", "99"),
        ("seed", "9"),
        ("scheme", "plain"),
        ("tolerate", "900"),
        ("strength", "8"),
        ("security", "40"),
    ] {
        assert_eq!(
            first_difference(base, &format!("{base} --{name} {value}")).unwrap(),
            name
        );
    }
}

#[test]
fn the_identity_tells_a_given_strength_from_a_chosen_one() {
    let base = "--protocol chase --length 100";
    let difference = |scheme: &str, flag: &str| {
        let ours = format!("{base} --scheme {scheme}");
        first_difference(&ours, &format!("{ours} {flag}"))
    };
    assert_eq!(difference("rotating", "--strength 16"), None);
    assert_eq!(difference("direct", "--strength 16").unwrap(), "strength");
    assert_eq!(difference("direct", "--strength 0").unwrap(), "strength");
    assert_eq!(
        difference("direct", "--expect-rate 1%").unwrap(),
        "expect_rate"
    );
}

#[test]
fn the_identity_holds_a_circuits_contents_and_not_its_path() {
    let folder = tempfile::tempdir().unwrap();
    let flags = |name: &str, gate: &str| {
        let path = folder.path().join(name);
        std::fs::write(&path, format!("1 3\n2 1 1\n1 1\n2 1 0 1 2 {gate}")).unwrap();
        format!("--circuit {}", path.display())
    };
    assert_eq!(
        first_difference(&flags("a", "AND"), &flags("b", "AND\r\n")),
        None
    );
    assert_eq!(
        first_difference(&flags("a", "AND"), &flags("b", "XOR")).unwrap(),
        "circuit contents"
    );
    let forgotten = load(&format!("{} --input 1=1", flags("a", "AND")))
        .err()
        .unwrap();
    assert!(
        forgotten.contains("party 2: the circuit needs"),
        "{forgotten}"
    );
}

use baton_core::protocols::BitOrder;
use baton_core::{Relay, Scheme};
use proptest::prelude::*;

use super::*;
use crate::spec::{Builtin, Origin};

const CLEAN: &str = r#"[job]
protocol = "sum"
length = 2

[timeouts]
frame = "250ms"

[[party]]
id = 2
address = "localhost:7002"
input_file = "inputs/2.txt"

[[party]]
id = 1
address = "127.0.0.1:7001"
input = "4 5"

[proxy]
address = "[::1]:7000"

[tls]
dir = "tls"
"#;

fn parse(text: &str) -> Result<Peers, InputError> {
    read::peers(Path::new("/site/peers.toml"), text)
}

/// What party 1 says when it cannot start.
fn refusal(text: &str) -> String {
    let start = |peers: Peers| peers.start(&mut peers.load_job()?, PartyId::new(1), None);
    parse(text).and_then(start).err().unwrap().to_string()
}

#[test]
fn a_clean_file_is_read() {
    let peers = parse(CLEAN).unwrap();
    assert_eq!(
        (peers.job.protocol, peers.job.length),
        (Some(Builtin::Sum), Some(2))
    );
    assert_eq!(
        (
            peers.timeouts.frame.as_millis(),
            peers.timeouts.peer.as_secs()
        ),
        (250, 30)
    );
    assert_eq!(peers.proxy, Some(Endpoint::new("[::1]:7000")));
    assert_eq!(peers.tls, Some("/site/tls".into()));
    assert_eq!(peers.parties[0].input, Some(Input::Text("4 5".into())));
    assert_eq!(
        peers.parties[1].input,
        Some(Input::File("/site/inputs/2.txt".into()))
    );
}

#[test]
fn an_input_needs_no_quotes_and_a_program_runs_beside_the_file() {
    let wide = "0x000102030405060708090A0B0C0D0E0F00";
    let text = CLEAN
        .replace("\"4 5\"", wide)
        .replace("protocol = \"sum\"", "exec = \"python3 'a b.py'\"");
    let peers = parse(&text).unwrap();
    assert_eq!(peers.parties[0].input, Some(Input::Text(wide.into())));
    assert_eq!(peers.job.exec.unwrap(), ["python3", "a b.py"]);
    assert_eq!(peers.job.exec_dir, Some("/site".into()));
}

#[test]
fn a_rate_is_read_in_every_usual_spelling() {
    for spelling in ["0.007", "7e-3", "0.007_0", "'0.007'", "'0.7%'", "' 0.7 % '"] {
        let text = CLEAN.replace("length = 2", &format!("expect_rate = {spelling}"));
        assert_eq!(parse(&text).unwrap().job.expect_rate, Some(0.007));
    }
}

#[test]
fn a_mistake_is_explained_with_its_line() {
    for (good, bad, line, expected) in [
        ("length", "lenght", 3, "did you mean `length`?"),
        ("length", "chunk-bits", 3, "did you mean `chunk_bits`?"),
        ("[timeouts]", "[timeout]", 5, "did you mean `timeouts`?"),
        ("[timeouts]", "", 6, "move it under [timeouts]"),
        ("\"sum\"", "\"chaise\"", 2, "did you mean `chase`?"),
        ("\"sum\"", "sum", 2, "\"quotes\""),
        ("\"sum\"", "“sum”", 2, "straight quotes"),
        ("length = 2", "length = -2", 3, "whole number"),
        ("length = 2", "length = 0", 3, "set `length` between 1"),
        ("length = 2", "parties = 3", 3, "there are 2 [[party]]"),
        ("length = 2", "circuit = 'c.txt'", 3, "keep only one"),
        ("length = 2", "strength = 4000000000", 3, "strength"),
        ("length = 2", "expect_rate = 0.01", 3, "`scheme` to direct"),
        ("length = 2", "expect_rate = 1", 3, "from 0 to 0.1"),
        ("length = 2", "expect_rate = nan", 3, "from 0 to 0.1"),
        ("length = 2", "expect_rate = 0,01", 3, "with a point"),
        ("length = 2", "expect_rate = '0,01'", 3, "with a point"),
        ("length = 2", "expect_rate = 1%", 3, "0.01 for 1%"),
        ("\"250ms\"", "2", 6, "a number and a unit"),
        ("\"250ms\"", "\"0s\"", 6, "from 1ms"),
        ("id = 2", "id = 0", 9, "ids start at 1"),
        ("id = 2", "id = 3", 9, "no party has id 2"),
        (
            "id = 2",
            "id = 1",
            14,
            "two parties have id 1, here and on line 9",
        ),
        ("id = 2", "", 8, "no id"),
        (":7002", ":7001", 15, "party 2 on line 10 already has"),
        (
            "[::1]:7000",
            "LOCALHOST:7001",
            19,
            "party 1 on line 15 already has",
        ),
        (
            "input = \"4 5\"",
            "listen = \"0.0.0.0:7002\"",
            16,
            "own port",
        ),
        (":7002", "", 10, "host:port"),
        (":7002", ":70002", 10, "1 to 65535"),
        ("[::1]:7000", "::1:7000", 19, "[::1]:7001"),
        ("\"4 5\"", "\"4\"", 16, "length is 1"),
        ("\"4 5\"", "[4, 5]", 16, "put it in quotes"),
        ("input =", "input_file =", 16, "/site/4 5: cannot read it"),
        ("dir = \"tls\"", "", 21, "add dir"),
    ] {
        let reason = refusal(&CLEAN.replacen(good, bad, 1));
        assert!(
            reason.starts_with(&format!("/site/peers.toml, line {line}: ")),
            "{bad}: {reason}"
        );
        assert!(reason.contains(expected), "{bad}: {reason}");
    }
    assert!(refusal(&CLEAN.replace("[[party]]", "[party]")).contains("with [[party]]"));
    assert!(refusal("").contains("at least 2 parties"));
}

proptest! {
    #![proptest_config(text::seeded())]

    #[test]
    fn what_is_written_is_read_back(word in "(?s).{0,12}", seed: u64, millis in 1..100_000_000u64) {
        let mut peers = parse(CLEAN).unwrap();
        peers.job = JobSpec {
            protocol: Some(Builtin::Gossip),
            length: Some(1),
            circuit: Some("/elsewhere/c.txt".into()),
            bit_order: Some(BitOrder::Msb),
            exec: Some(vec![word.clone(), "b".into()]),
            exec_dir: Some("/site".into()),
            same_source: Some(seed.is_multiple_of(2)),
            step_timeout: Some(Duration::from_millis(millis)),
            scheme: Some(Scheme::Jkl),
            relay: Some(Relay::Tree),
            tolerate: Some(2),
            expect_rate: Some(1.0 / millis as f64),
            strength: Some(3),
            chunk_bits: Some(4),
            security: Some(5),
            planner: Some(1),
            seed: Some(seed),
            origin: Origin::default(),
        };
        peers.parties[0].input = Some(Input::Text(word));
        peers.parties[0].endpoint.as_mut().unwrap().listen = Some("0.0.0.0:1".into());
        let text = peers.to_toml(Path::new("/site")).unwrap();
        prop_assert!(text.contains("input_file = \"inputs/2.txt\""));
        let mut read = parse(&text).unwrap();
        read.job.origin = Origin::default();
        prop_assert_eq!(read, peers);
    }

    #[test]
    fn arbitrary_bytes_are_refused(bytes: Vec<u8>) {
        prop_assert!(parse(&String::from_utf8_lossy(&bytes)).is_err());
    }

    #[test]
    fn a_damaged_file_is_read_or_explained(at in 0..CLEAN.len(), cut in 0..9usize, junk in "[\\[\\]{}=\"'.,0-9a-z\n]{0,3}|.") {
        let mut text = CLEAN.to_string();
        text.replace_range(at..text.len().min(at + cut), &junk);
        if let Err(error) = parse(&text) {
            prop_assert!(error.to_string().starts_with("/site/peers.toml, line "), "{error}");
        }
    }
}

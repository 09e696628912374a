use std::path::Path;

use baton_core::PartyId;

use super::{Peers, read};
use crate::line::DeviceName;
use crate::text::InputError;

const ROW: &str = r#"[[party]]
id = 1
[[party]]
id = 2
[[party]]
id = 3

[[line]]
between = [3, 2]
devices = ["tcp:radio:4001", "/dev/ttyUSB1"]
baud = 9_600
stop_bits = 2
rts_cts = true
half_duplex = true
turnaround = "20ms"
pace = 240
key = "keys/2-3.key"
packet_bytes = 58
[[line]]
between = [1, 2]
devices = ["pty", "/dev/ttyUSB0"]
"#;

fn parse(text: &str) -> Result<Peers, InputError> {
    read::peers(Path::new("/site/peers.toml"), text)
}

/// Parties of which `addressed` have addresses, and lines with their baud rates.
fn cluster(
    parties: usize,
    addressed: &[usize],
    lines: &[(usize, usize, u32)],
) -> Result<Peers, InputError> {
    let mut text = String::new();
    for id in 1..=parties {
        text += &format!("[[party]]\nid = {id}\n");
        if addressed.contains(&id) {
            text += &format!("address = 'host-{id}:1'\n");
        }
    }
    for (a, b, baud) in lines {
        text +=
            &format!("[[line]]\nbetween = [{a}, {b}]\ndevices = ['{b}', '{a}']\nbaud = {baud}\n");
    }
    parse(&text)
}

fn path(peers: &Peers, from: usize, to: usize) -> Vec<usize> {
    let path = peers
        .routes()
        .unwrap()
        .path(PartyId::new(from), PartyId::new(to));
    path.into_iter().map(PartyId::get).collect()
}

#[test]
fn lines_are_read_and_written_again() {
    let peers = parse(ROW).unwrap();
    let [first, second] = &peers.lines[..] else {
        panic!("{:?}", peers.lines);
    };
    assert_eq!(first.devices[0], DeviceName::Serial("/site/pty".into()));
    assert_eq!((first.settings.baud, &first.key), (115_200, &None));
    let words = "the line between party 2 (/dev/ttyUSB1) and party 3 (tcp:radio:4001)";
    assert_eq!(second.to_string(), words);
    assert_eq!(second.settings.byte_time().as_micros(), 4166);
    assert_eq!(second.settings.packet_bytes, Some(58));
    assert_eq!(second.key, Some("/site/keys/2-3.key".into()));

    let text = peers.to_toml(Path::new("/site")).unwrap();
    assert_eq!(parse(&text).unwrap().lines, peers.lines);
    assert!(!text.contains("frame ="), "{text}");
}

#[test]
fn a_path_has_the_fewest_hops_and_then_the_fastest_lines() {
    let ring = |slow: usize| {
        let line = |at: usize| (at, at % 4 + 1, if at == slow { 1200 } else { 9600 });
        cluster(4, &[], &[1, 2, 3, 4].map(line)).unwrap()
    };
    assert_eq!(path(&ring(1), 3, 1), [3, 4, 1]);
    assert_eq!(path(&ring(3), 1, 3), [1, 2, 3]);
    assert_eq!(path(&ring(1), 2, 1), [2, 1]);

    let mixed = cluster(5, &[2, 3, 5], &[(1, 3, 9600), (2, 4, 9600), (2, 5, 9600)]).unwrap();
    assert_eq!(path(&mixed, 4, 1), [4, 2, 3, 1]);
    let routes = mixed.routes().unwrap();
    let uses_lines = |other| routes.uses_lines(PartyId::new(5), PartyId::new(other));
    assert_eq!([1, 2, 3].map(uses_lines), [true, true, false]);
}

#[test]
fn timeouts_that_are_not_given_follow_the_slowest_path() {
    let frame = |lines: &[_]| {
        cluster(lines.len() + 1, &[], lines)
            .unwrap()
            .timeouts
            .frame
            .as_secs()
    };
    assert_eq!(frame(&[(1, 2, 115_200)]), 2);
    assert_eq!(frame(&[(1, 2, 115_200), (2, 3, 115_200)]), 3);
    assert_eq!(frame(&[(1, 2, 115_200), (2, 3, 1200)]), 26);
}

#[test]
fn a_given_timeout_stands_unless_the_lines_need_more() {
    let given = |keys: &str| {
        let row = ROW.replace("half_duplex = true\nturnaround = \"20ms\"\npace = 240", "");
        let text = format!("{}[timeouts]\n{keys}", row.replace("9_600", "115200"));
        let timeouts = parse(&text).unwrap().timeouts;
        [timeouts.frame, timeouts.peer].map(|it| it.as_secs())
    };
    assert_eq!(given("frame = '9s'"), [9, 30]);
    assert_eq!(given("frame = '1s'\npeer = '1s'"), [3, 6]);
}

#[test]
fn a_mistake_is_explained_with_its_line() {
    for (good, bad, line, expected) in [
        ("[1, 2]", "[1, 4]", 20, "ids from 1 to 3"),
        ("[1, 2]", "[2, 2]", 20, "two different ids"),
        ("[1, 2]", "[2, 3]", 20, "the [[line]] on line 9"),
        ("between = [1, 2]", "", 19, "between = [1, 2]"),
        (
            "USB0",
            "USB1",
            21,
            "party 2 already uses /dev/ttyUSB1 on line 10",
        ),
        ("\"pty\", ", "", 21, "for each party of `between`"),
        ("\"pty\"", "\"-\"", 21, "a path or tcp:HOST:PORT"),
        ("9_600", "0", 11, "from 50"),
        ("baud", "buad", 11, "did you mean `baud`?"),
        ("half_duplex = true", "half_duplex = 1", 14, "true or false"),
        ("half_duplex = true", "", 15, "only with half_duplex"),
        (
            "id = 3",
            "id = 3\n[[party]]\nid = 4",
            7,
            "party 4 has no address and no line",
        ),
        (
            "id = 3",
            "id = 3\n[proxy]\naddress = 'a:1'",
            7,
            "remove [proxy]",
        ),
    ] {
        let error = parse(&ROW.replacen(good, bad, 1)).unwrap_err().to_string();
        let place = format!("/site/peers.toml, line {line}:");
        assert!(
            error.starts_with(&place) && error.contains(expected),
            "{bad}: {error}"
        );
    }
    let islands = cluster(4, &[], &[(1, 2, 9600), (3, 4, 9600)])
        .unwrap_err()
        .to_string();
    assert!(
        islands.contains("line 6: no lines or addresses lead from party 3 to party 1"),
        "{islands}"
    );
}

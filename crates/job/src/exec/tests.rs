use std::path::Path;

use baton_core::{Machine, Message, Program};
use proptest::prelude::*;

use super::child::read_reply;
use super::outline::read_schedule;
use super::worker::Reply;
use super::*;

/// Its state is its process id, unless the input is code to run in place of a reply.
const PUPPET: &str = r#"
import json, os, subprocess, sys, time
for line in sys.stdin:
    request = json.loads(line)
    if request["op"] == "schedule":
        print('{"schedule":[[{"from":1,"to":2,"bits":4}]]}')
    elif request["op"] == "send":
        print('{"bits":"011"}')
    elif request["op"] == "output":
        print(json.dumps({"output": str(request["state"])}))
    elif request["input"]:
        exec(request["input"])
    else:
        print(json.dumps({"state": os.getpid()}))
"#;

fn puppet(step_timeout: Duration) -> Program {
    let words = ["python3", "-S", "-c", PUPPET].map(String::from);
    Program::new(Exec::new(words.into(), None, step_timeout))
}

const PATIENT: Duration = Duration::from_secs(120);

fn answer(program: &Program, id: usize, code: &str) -> Result<String, String> {
    let output = program
        .start(2, PartyId::new(id), code)
        .and_then(|machine| machine.output());
    output.map_err(|error| error.to_string())
}

fn is_running(pid: &str) -> bool {
    let stat = std::fs::read_to_string(Path::new("/proc").join(pid).join("stat"));
    stat.is_ok_and(|stat| !stat.contains(") Z "))
}

#[test]
fn a_failure_shows_party_request_and_reply_and_the_next_request_is_served() {
    let program = puppet(PATIENT);
    for (code, expected, reply) in [
        (
            "1/0",
            "(exit status: 1) after saying `ZeroDivisionError",
            "(none)",
        ),
        ("sys.exit(0)", "must answer every line", "(none)"),
        (
            "print('debug'); print('{\"state\":0}')",
            "not a JSON object",
            "debug",
        ),
        ("print('{}')", "no \"state\"", "{}"),
        (
            "print('{\"error\":\"no\"}')",
            "the program said: no",
            "{\"error\":\"no\"}",
        ),
        (
            "print('{\"error\":7}'); sys.exit(1)",
            "the program said: 7",
            "{\"error\":7}",
        ),
        ("os.write(1, b'\\xff\\n')", "not UTF-8", "(none)"),
    ] {
        let reason = answer(&program, 2, code).unwrap_err();
        assert!(
            reason.starts_with("party 2: ") && reason.contains(expected),
            "{reason}"
        );
        assert!(
            reason.contains("request: {\"op\":\"start\"") && reason.ends_with(reply),
            "{reason}"
        );
        assert!(
            answer(&program, 2, "").unwrap().parse::<u32>().unwrap() > 1,
            "after {code}"
        );
    }
}

#[test]
fn a_hang_ends_at_the_step_timeout() {
    let reason = answer(&puppet(Duration::from_millis(200)), 1, "time.sleep(600)").unwrap_err();
    assert!(reason.contains("no reply within 200ms"), "{reason}");
}

#[test]
fn a_message_of_the_wrong_length_is_shown() {
    let program = puppet(PATIENT);
    let message = program.schedule(2).unwrap().messages()[0];
    let reason = program
        .start(2, message.from(), "")
        .unwrap()
        .send(message)
        .unwrap_err()
        .to_string();
    assert!(
        reason.contains("gave 3 bits, but the schedule says 4")
            && reason.ends_with("{\"bits\":\"011\"}"),
        "{reason}"
    );
}

#[test]
fn a_state_comes_back_exactly() {
    let program = puppet(PATIENT);
    assert_eq!(
        answer(&program, 1, "print('\\n{\"state\":null}\\r')").unwrap(),
        "None"
    );
    let big = "print(json.dumps({'state': 10**30 + 1}))";
    assert_eq!(answer(&program, 1, big).unwrap(), format!("1{:030}", 1));
}

#[test]
#[cfg(target_os = "linux")]
fn each_party_has_one_process_and_none_is_left_behind() {
    let program = puppet(PATIENT);
    let [first, again, second] = [1, 1, 2].map(|id| answer(&program, id, "").unwrap());
    assert!(first == again && first != second);
    let code = "print(json.dumps({'state': subprocess.Popen(['sleep', '600']).pid}))";
    let pids = [first, second, answer(&program, 1, code).unwrap()];
    assert!(pids.iter().all(|pid| is_running(pid)));
    drop(program);
    let gone = (0..3000).any(|_| {
        std::thread::sleep(Duration::from_millis(10));
        !pids.iter().any(|pid| is_running(pid))
    });
    assert!(gone, "{pids:?}");
}

#[test]
fn a_missing_program_is_named() {
    let exec = Exec::new(vec!["no-such-program".into()], None, PATIENT);
    assert!(
        exec.schedule(2)
            .unwrap_err()
            .to_string()
            .contains("cannot run `no-such-program`")
    );
}

#[test]
fn an_endless_reply_is_cut_off() {
    for byte in [b'x', b'\n'] {
        let reply = read_reply(&mut std::io::BufReader::new(std::io::repeat(byte)), 1 << 16);
        assert!(matches!(reply, Err(child::Silence::Unusable(reason)) if reason.contains("limit")));
    }
}

#[test]
fn a_malformed_schedule_is_explained() {
    for (json, expected) in [
        ("7", "not a list"),
        (r#"[{"from":1,"to":2,"bits":4}]"#, "round 0 is malformed"),
        (
            r#"[[{"from":1,"to":2,"bits":4}],[{"from":1,"to":2}]]"#,
            "round 1 is malformed (missing field `bits`",
        ),
        (
            r#"[[],[{"from":0,"to":1,"bits":4}]]"#,
            "round 1, message from 0 to 1: party ids run from 1",
        ),
    ] {
        let reason = read_schedule(2, serde_json::from_str(json).unwrap()).unwrap_err();
        assert!(reason.contains(expected), "{reason}");
    }
}

/// It keeps a running sum, and goes back only to its start. Party 1 hears a byte and says the sum, four
/// times. With the input `drift` it adds its number of starts, and with `short` it says too little.
const ADDER: &str = r#"
import json, sys
starts = steps = 0
for line in sys.stdin.buffer:
    request, said = json.loads(line), b""
    if request["op"] == "schedule":
        hops = [[{"from": 2 - r % 2, "to": 1 + r % 2, "bits": 8}] for r in range(8)]
        reply = {"schedule": hops, "keeps_state": True, "notes": [100, 0]}
    elif request["op"] == "rewind":
        reply = {"steps": 0}
    elif request["op"] == "output":
        reply = {"output": f"{total} after {steps} steps"}
    else:
        if request["op"] == "start":
            mode, starts = request["input"], starts + 1
            total = request["note"] + starts * (mode == "drift")
        steps += 1
        total += sum(sys.stdin.buffer.read(request["bytes"]))
        said = bytes([total % 256] * len(request["send"]) * (mode != "short"))
        reply = {"bytes": len(said)}
        if total > 255:
            reply, said = {"error": "too much", "details": "one\n\x1btwo"}, b""
    sys.stdout.buffer.write(json.dumps(reply).encode() + b"\n" + said)
"#;

struct Adder {
    messages: Vec<Message>,
    machine: Machine,
}

impl Adder {
    fn start(input: &str) -> Self {
        let words = ["python3", "-S", "-c", ADDER].map(String::from);
        let program = Program::new(Exec::new(words.into(), None, PATIENT));
        Self {
            messages: program.schedule(2).unwrap().messages().into(),
            machine: program.start(2, PartyId::new(1), input).unwrap(),
        }
    }

    /// A copy of the first state after it has heard `bytes`, and the last byte that it said.
    fn after(&self, bytes: &[u64]) -> Result<(Machine, u64), String> {
        let (mut machine, mut said) = (self.machine.clone(), Bits::new());
        for (pair, &byte) in self.messages.chunks(2).zip(bytes) {
            let heard = machine.receive(pair[0], &Bits::from_u64(byte, 8));
            said = (heard.and_then(|()| machine.send(pair[1]))).map_err(|it| it.to_string())?;
        }
        Ok((machine, said.read_u64(0, 8)))
    }
}

#[test]
fn a_program_that_keeps_its_state_is_led_to_any_state_that_was_kept() {
    let adder = Adder::start("");
    let (first, said) = adder.after(&[1, 2, 3, 4]).unwrap();
    assert_eq!(said, 110);
    // The same bytes again are no new steps.
    assert_eq!(adder.after(&[1, 2]).unwrap().1, 103);
    assert_eq!(first.output().unwrap(), "110 after 5 steps");
    assert_eq!(adder.after(&[1, 50, 3]).unwrap().1, 154);
    let reason = adder.after(&[1, 200]).err().unwrap();
    assert!(
        reason.ends_with("2: too much\n  one\n  \\u{1b}two"),
        "{reason}"
    );
    assert_eq!(adder.after(&[1, 9]).unwrap().1, 110);
    assert_eq!(first.output().unwrap(), "110 after 20 steps");
}

#[test]
fn a_program_that_contradicts_itself_gives_no_output() {
    let adder = Adder::start("drift");
    let (first, _) = adder.after(&[1, 2, 3, 4]).unwrap();
    let reason = adder.after(&[1, 7]).err().unwrap();
    assert!(
        reason.contains("not deterministic") && reason.contains("party 2 in round 1"),
        "{reason}"
    );
    assert!(first.output().is_err());
}

#[test]
fn a_step_that_says_too_few_bytes_is_refused() {
    let reason = Adder::start("short").after(&[1]).err().unwrap();
    assert!(
        reason.contains("take 1 bytes") && reason.ends_with("{\"bytes\": 0}"),
        "{reason}"
    );
}

proptest! {
    #![proptest_config(crate::text::seeded())]

    #[test]
    fn arbitrary_bytes_are_no_reply(bytes: Vec<u8>) {
        if let Ok(reply) = read_reply(&mut &bytes[..], 64) {
            prop_assert!(!Reply::parse(&reply).is_ok_and(|reply| reply.field("state").is_ok()));
        }
    }

    #[test]
    fn a_schedule_of_arbitrary_numbers_is_sound_or_refused(from in "-?[0-3]|65537", to in "[0-3]", bits in "[0-9]{1,21}|1e3|null") {
        let json = format!(r#"[[{{"from":{from},"to":{to},"bits":{bits}}}]]"#);
        if let Some(schedule) = serde_json::from_str(&json).ok().and_then(|json| read_schedule(2, json).ok()) {
            let message = schedule.messages()[0];
            prop_assert_eq!([message.from().get(), message.to().get(), message.bits()].map(|n| n.to_string()), [from, to, bits]);
        }
    }
}

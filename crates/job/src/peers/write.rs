//! From [`Peers`] to the commented text of a peers.toml.

use std::fmt::Display;
use std::path::{self, Path, PathBuf};
use std::time::Duration;

use super::{Endpoint, LineEntry, Peers, Routes};
use crate::input::Input;
use crate::line::DeviceName;
use crate::spec::JobSpec;
use crate::text::InputError;

struct Writer {
    text: String,
    folder: PathBuf,
}

pub(super) fn peers(peers: &Peers, folder: &Path) -> Result<String, InputError> {
    let mut out = Writer {
        text: "# A Baton cluster. Paths are relative to this file.\n".into(),
        folder: absolute(folder)?,
    };
    out.job(&peers.job)?;
    // On lines, a timeout that is left out follows an edit of the baud rate.
    let routes = (!peers.lines.is_empty()).then(|| Routes::new(&peers.parties, &peers.lines));
    let usual = routes.and_then(Result::ok).map(|routes| routes.timeouts);
    let given = |limit, usual| (Some(limit) != usual).then(|| time(limit));
    out.table(
        "[timeouts]",
        usual.map_or("", |_| "those not given follow the slowest path"),
    );
    out.key(
        "connect",
        given(peers.timeouts.connect, usual.map(|it| it.connect)),
        "for the whole mesh to form",
    );
    out.key(
        "frame",
        given(peers.timeouts.frame, usual.map(|it| it.frame)),
        "after this much silence, what a party waits for is an erasure",
    );
    out.key(
        "peer",
        given(peers.timeouts.peer, usual.map(|it| it.peer)),
        "after this much silence, a peer is dead",
    );
    if let Some(proxy) = &peers.proxy {
        out.table("[proxy]", "every link goes through it");
        out.endpoint(proxy, false);
    }
    if let Some(tls) = &peers.tls {
        out.table("[tls]", "");
        out.key(
            "dir",
            Some(out.path(tls)?),
            "holds ca.pem, and this host's own certificate and key",
        );
    }
    for (place, party) in peers.parties.iter().enumerate() {
        out.table("[[party]]", "");
        out.key("id", Some(party.id), "");
        if let Some(endpoint) = &party.endpoint {
            out.endpoint(endpoint, place == 0);
        }
        let note = if place == 0 {
            "read by this party alone; --input wins"
        } else {
            ""
        };
        match &party.input {
            Some(Input::Text(text)) => out.key("input", Some(quoted(text)), note),
            Some(Input::File(file)) => out.key("input_file", Some(out.path(file)?), note),
            None => {}
        }
    }
    for line in &peers.lines {
        out.serial_line(line)?;
    }
    Ok(out.text)
}

impl Writer {
    fn line(&mut self, code: &str, note: &str) {
        self.text += &match note {
            "" => format!("{code}\n"),
            note => format!("{code:<30} # {note}\n"),
        };
    }

    fn table(&mut self, header: &str, note: &str) {
        self.text.push('\n');
        self.line(header, note);
    }

    fn key(&mut self, key: &str, value: Option<impl Display>, note: &str) {
        if let Some(value) = value {
            self.line(&format!("{key} = {value}"), note);
        }
    }

    fn job(&mut self, job: &JobSpec) -> Result<(), InputError> {
        self.table("[job]", "every host must have the same job");
        self.key("protocol", job.protocol.map(quoted), "chase, gossip or sum");
        self.key("length", job.length, "in bits; for sum, in numbers");
        self.key(
            "circuit",
            job.circuit
                .as_deref()
                .map(|file| self.path(file))
                .transpose()?,
            "input k belongs to party k",
        );
        self.key(
            "bit_order",
            job.bit_order.map(quoted),
            "which bit of each value is on its first wire",
        );
        if let Some(words) = &job.exec {
            let words: Vec<_> = words.iter().map(quoted).collect();
            self.key(
                "exec",
                Some(format!("[{}]", words.join(", "))),
                "run without a shell",
            );
            let folder = self.path(job.exec_dir.as_deref().unwrap_or(Path::new(".")))?;
            self.key(
                "exec_dir",
                Some(folder).filter(|folder| folder != "\".\""),
                "where it runs; may differ between hosts",
            );
        }
        if job.same_source.is_some() {
            let note = "refuse a host whose copy of the program differs; false only warns";
            self.key("same_source", job.same_source, note);
        }
        self.key(
            "step_timeout",
            job.step_timeout.map(time),
            "for one request to the program",
        );
        self.key(
            "scheme",
            job.scheme.map(quoted),
            "rotating, direct, jkl, schulman, ecc or plain",
        );
        self.key("relay", job.relay.map(quoted), "auto, tree or block");
        self.key(
            "tolerate",
            job.tolerate,
            "plan for at least this many flipped bits",
        );
        self.key(
            "expect_rate",
            job.expect_rate,
            "plan for random noise that flips this share of all bits",
        );
        self.key(
            "strength",
            job.strength,
            "the flips that one iteration corrects",
        );
        self.key(
            "chunk_bits",
            job.chunk_bits,
            "the protocol bits in one chunk",
        );
        self.key(
            "security",
            job.security,
            "in bits, against a hash collision",
        );
        if job.planner.is_some() {
            self.key(
                "planner",
                job.planner,
                "1 and 2 plan `direct` as earlier releases did",
            );
        }
        self.key(
            "seed",
            job.seed,
            "for gossip's order and a circuit's triples",
        );
        Ok(())
    }

    fn serial_line(&mut self, line: &LineEntry) -> Result<(), InputError> {
        let ([low, high], settings) = (line.between, &line.settings);
        let [first, second] = line.devices.each_ref().map(|device| match device {
            DeviceName::Serial(path) => self.path(path),
            other => Ok(quoted(other)),
        });
        self.table("[[line]]", "");
        self.key("between", Some(format!("[{low}, {high}]")), "");
        let devices = format!("[{}, {}]", first?, second?);
        let note = format!("at party {low}, and at party {high}");
        self.key("devices", Some(devices), &note);
        self.key("baud", Some(settings.baud), "");
        self.key(
            "stop_bits",
            Some(settings.stop_bits).filter(|&it| it != 1),
            "",
        );
        self.key("rts_cts", settings.rts_cts.then_some(true), "");
        self.key("half_duplex", settings.half_duplex.then_some(true), "");
        self.key("turnaround", settings.turnaround.map(time), "");
        self.key("pace", settings.pace, "");
        self.key("packet_bytes", settings.packet_bytes, "");
        let key = line.key.as_deref().map(|key| self.path(key)).transpose()?;
        self.key("key", key, "read by these two parties alone");
        Ok(())
    }

    fn endpoint(&mut self, endpoint: &Endpoint, explain: bool) {
        let [dial, bind] = if explain {
            ["what others dial", "what it binds"]
        } else {
            [""; 2]
        };
        self.key("address", Some(quoted(&endpoint.address)), dial);
        self.key("listen", endpoint.listen.as_ref().map(quoted), bind);
    }

    /// Relative to the file where it lies within the file's folder, and absolute otherwise.
    fn path(&self, path: &Path) -> Result<String, InputError> {
        let full = absolute(path)?;
        match full.strip_prefix(&self.folder).unwrap_or(&full).to_str() {
            Some("") => Ok(quoted(".")),
            Some(text) => Ok(quoted(text)),
            None => Err(InputError::in_file(
                &full,
                "peers.toml cannot hold a path that is not UTF-8; rename it",
            )),
        }
    }
}

fn absolute(path: &Path) -> Result<PathBuf, InputError> {
    path::absolute(Path::new(".").join(path)).map_err(|error| {
        InputError::in_file(
            path,
            format!("cannot find the working directory: {error}; give an absolute path"),
        )
    })
}

fn quoted(text: impl Display) -> String {
    toml::Value::String(text.to_string()).to_string()
}

fn time(time: Duration) -> String {
    quoted(humantime::format_duration(time))
}

//! The first batch of a journal: whose it is.

use baton_core::Machine;
use baton_job::sources;
use sha2::{Digest, Sha256};

use super::fields::{Fields, put_number, put_string};
use crate::handshake::{Session, draw_session};

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Header {
    id: u64,
    pub(super) session: Session,
    salt: [u8; 16],
    input: [u8; 32],
    /// The job's identity, and any gears.
    pub(super) settings: Vec<(String, String)>,
}

impl Header {
    pub(super) fn new(machine: &Machine, settings: &[(String, String)]) -> Self {
        let salt = rand::random();
        Self {
            id: machine.id().get() as u64,
            session: draw_session(true),
            salt,
            input: salted(salt, machine),
            settings: settings.to_vec(),
        }
    }

    /// Why the journal is not that of this party, to follow its name.
    pub(super) fn mismatch(
        &self,
        machine: &Machine,
        settings: &[(String, String)],
    ) -> Option<String> {
        const FIX: &str = "to rejoin its run, give the command that it began with, and for a new \
                           run remove every party's journal";
        let me = machine.id();
        if self.id != me.get() as u64 {
            return Some(format!(
                "belongs to party {}, and this is party {me}; give each party its own --journal",
                self.id
            ));
        }
        for (name, then) in self.settings.iter().filter(|it| it.0 != sources::SETTING) {
            let found = settings.iter().find(|(key, _)| key == name);
            let now = found.map_or("not set", |(_, value)| value);
            if now != then {
                let (name, then) = (name.escape_debug(), then.escape_debug());
                return Some(format!(
                    "belongs to another job: {name} is {then} there and {now} here; {FIX}"
                ));
            }
        }
        (self.input != salted(self.salt, machine))
            .then(|| format!("was written with another input; {FIX}"))
    }

    /// Says so, to follow the journal's name, if the program's source is not what it was.
    pub(super) fn edit(&self, settings: &[(String, String)]) -> Option<String> {
        let (then, now) = (sources::find(&self.settings)?, sources::find(settings)?);
        (then != now).then(|| {
            format!(
                "was written before the program was edited: its source was {}, and is {now}; for a \
                 new run remove every party's journal",
                then.escape_debug()
            )
        })
    }

    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        put_number(out, self.id);
        put_number(out, self.session.into());
        out.extend(self.salt);
        out.extend(self.input);
        put_number(out, self.settings.len() as u64);
        for (name, value) in &self.settings {
            put_string(out, name.as_bytes());
            put_string(out, value.as_bytes());
        }
    }

    pub(super) fn decode(fields: &mut Fields<'_>) -> Option<Self> {
        Some(Self {
            id: fields.number()?,
            session: fields.number()?,
            salt: fields.array()?,
            input: fields.array()?,
            settings: fields.list(|fields| Some((fields.text()?, fields.text()?)))?,
        })
    }
}

fn salted(salt: [u8; 16], machine: &Machine) -> [u8; 32] {
    let hasher = Sha256::new().chain_update(salt);
    hasher
        .chain_update(machine.input_digest())
        .finalize()
        .into()
}
